"""The entry point of `gearbench` and `python -m gearbench`."""

import gc
import sys
from pathlib import Path


def _prefer_own_packages() -> None:
    """Keep a user's analysis.py or daq.py in the working folder from standing in for ours."""
    home, here = Path(__file__).resolve().parents[1], Path.cwd().resolve()
    if here != home:
        sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != here]


def main() -> None:
    """Run the command line and exit with its code."""
    _prefer_own_packages()
    from gearbench.cli.app import run

    gc.set_threshold(50_000)  # the usual 700 would search the libraries over and over as they load
    code = run(sys.argv[1:])
    gc.freeze()  # and once more at the end
    sys.exit(code)


if __name__ == "__main__":
    main()

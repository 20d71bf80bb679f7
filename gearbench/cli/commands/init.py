"""gearbench init"""

from typing import Annotated

import typer

from gearbench.cli.options import BenchPath


def init(
    bench_file: BenchPath,
    preset: Annotated[str, typer.Option(help="The gears: spur-30, fzg-c or fzg-a.")] = "spur-30",
) -> None:
    """Write a commented bench file to start from."""
    from bench_config.presets import preset_text
    from gearbench.presentation.common.output_files import write_new
    from gearbench.presentation.common.terminal import say

    write_new(bench_file, preset_text(preset))
    say(f'Wrote {bench_file}. Check the values marked "assumed" against your bench.')

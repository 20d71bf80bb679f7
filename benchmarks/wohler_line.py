"""How often a straight line is rejected, and how often a wrong slope has no warning.

python run.py benchmark wohler_line [CAMPAIGNS]

Each campaign draws its design: 8, 12, 20 or 30 specimens; 4, 5 or 7 load levels, or a load of its
own for each specimen; a slope from 5 to 10; and a scatter from 0.05 to 0.25 in log10 N. The lives
are drawn here, with no code of the fit. A straight line gets five times as many campaigns.
"""

import math
import sys

import numpy as np

from analysis.wohler.design_curve import fit_parameters
from analysis.wohler.points import Points
from bench_config import InputError

RUNOUT, KNEE = 1e7, 1e6  # the load is 1 at the knee


def straight(random, loads, lives):
    return lives, math.inf


def straight_with_runouts(random, loads, lives):
    return lives, 10 * KNEE * random.uniform(0.05, 0.2)


def endurance_limit(random, loads, lives):
    """Each specimen has its own limit, and above it fails on the line."""
    return np.where(loads < random.lognormal(0, 0.04, len(loads)), math.inf, lives), RUNOUT


def second_slope(random, loads, lives):
    """Beyond half the knee's cycles, the slope is two to five times as large."""
    bend = KNEE / 2
    return np.maximum(lives, bend * (lives / bend) ** random.uniform(2, 5)), RUNOUT


def late_failures(random, loads, lives):
    """Within 8 % above its own limit, a specimen lasts two to eight times as long."""
    above = loads / random.lognormal(0, 0.04, len(loads))
    longer = np.select([above < 1, above < 1.08], [math.inf, random.uniform(2, 8, len(loads))], 1)
    return lives * longer, RUNOUT


TRUTHS = {
    "a straight line": straight,
    "a straight line with run-outs": straight_with_runouts,
    "an endurance limit": endurance_limit,
    "a second slope": second_slope,
    "late failures near the limit": late_failures,
}


def campaign(random, truth):
    count, slope = random.choice([8, 12, 20, 30]), random.uniform(5, 10)
    ends = random.uniform(10, 40) ** (1 / slope), random.uniform(0.88, 0.97)
    loads = np.resize(np.geomspace(*ends, random.choice([4, 5, 7, count])), count)
    lives = KNEE * loads**-slope * 10 ** random.normal(0, random.uniform(0.05, 0.25), count)
    lives, runout = truth(random, loads, lives)
    return Points.of(500 * loads, np.minimum(lives, runout), lives > runout), slope


def outcome(points, slope):
    curves = fit_parameters(points, None, 0.01, 0.9)
    check, wrong = curves.line_check, abs(curves.parameters["slope"] / slope - 1) > 0.25
    warned = any("slope" in text or "rejects" in text for text in curves.warnings)
    by_astm = any("E739" in text for text in curves.warnings)
    line_wrong = abs(check.slope / slope - 1) > 0.25
    return check.rejected, by_astm, check.replaced, line_wrong, wrong, wrong and not warned


def main():
    campaigns, random = int(sys.argv[1]) if len(sys.argv) > 1 else 200, np.random.default_rng(15)
    print(
        "| Truth | Campaigns | Line rejected | Only by ASTM E739 | Line replaced"
        " | Slope of one line off | Reported slope off | Off without a warning |"
    )
    print("|---" * 8 + "|")
    for name, truth in TRUTHS.items():
        outcomes = []
        for _ in range(campaigns * (5 if "straight" in name else 1)):
            try:
                outcomes.append(outcome(*campaign(random, truth)))
            except InputError:
                continue  # too few failures for any line
        cells = " | ".join(f"{100 * rate:.1f} %" for rate in np.mean(outcomes, axis=0))
        print(f"| {name} | {len(outcomes)} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

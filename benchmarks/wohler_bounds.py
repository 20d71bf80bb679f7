"""How often the bounds of a Wöhler fit contain the true value, compared with Wald bounds.

python run.py benchmark wohler_bounds [CAMPAIGNS]

The specimens are spread over five levels, with slope 8 and a scatter of 0.2 in log10 N. With
run-outs, about a fifth of the tests are run-outs. The median life is checked at the second lowest
level. The time of each fit is measured too.
"""

import math
import sys
import time

import numpy as np

from analysis.wohler.design_curve import MODELS, fit_curves
from analysis.wohler.fit import Fit
from analysis.wohler.line import Line, WeibullLine
from analysis.wohler.points import Points
from bench_config import InputError

LEVELS, SLOPE, SCALE = np.geomspace(400, 600, 5), 8.0, 0.2 * math.log(10)


def true_life(loads, dist, probability=0.5):
    return (
        np.log(1e7)
        - SLOPE * np.log(loads / 400)
        + SCALE / dist.deviation * dist.quantile(probability)
    )


def covered(random, model, count, runout):
    loads = np.resize(LEVELS, count)
    logs = np.array([true_life(load, model.dist, random.uniform()) for load in loads])
    fit = Fit.of(model(Points.of(loads, np.minimum(np.exp(logs), runout), np.exp(logs) > runout)))
    x, life = math.log(LEVELS[1]) - fit.model.centre, math.exp(true_life(LEVELS[1], model.dist))
    slope = fit.bounds(fit.model.quantities()["slope"], 0.9)
    median = fit.bounds(lambda theta: fit.model.y_at(theta, x, 0.5), 0.9)
    design = fit.design_load(math.exp(true_life(LEVELS[2], model.dist, 0.01)), 0.01, 0.9)
    wald = 1.645 * math.exp(fit.theta[2]) / math.sqrt(count * np.log(loads).var())
    return (
        (slope[0] or 0) < SLOPE < (slope[1] or math.inf),
        (median[0] or 0) < life < (median[1] or math.inf),
        (design or 0) < LEVELS[2],
        abs(fit.parameters["slope"] - SLOPE) < wald
        if model is Line and runout == math.inf
        else np.nan,
        None in (*slope, *median, design),
    )


def main():
    campaigns, random = int(sys.argv[1]) if len(sys.argv) > 1 else 2000, np.random.default_rng(1)
    print(
        "| Scatter | Specimens | Run-outs | Slope | Median life | Design load, 1 % | Slope by Wald"
        " | A bound missing |"
    )
    print("|---" * 8 + "|")
    for model, runout in ((Line, math.inf), (Line, 7e6), (WeibullLine, 7e6)):
        for count in (15, 30):
            rates = 100 * np.mean(
                [covered(random, model, count, runout) for _ in range(campaigns)], axis=0
            )
            cells = " | ".join("" if np.isnan(rate) else f"{rate:.1f} %" for rate in rates)
            scatter = "log-normal" if model is Line else "Weibull"
            runouts = "no" if runout == math.inf else "yes"
            print(f"| {scatter} | {count} | {runouts} | {cells} |", flush=True)
    loads = np.resize(np.geomspace(380, 600, 5), 125) * (1 + 0.03 * (np.arange(125) % 2))
    excess = np.maximum(loads - 380 * np.exp(0.04 * random.standard_normal(125)), 1e-3)
    lives = 3e9 * excess**-2 * np.exp(0.3 * random.standard_normal(125))
    points = Points.of(loads, np.minimum(lives, 1e7), lives > 1e7)
    print("\n| Model, 125 specimens | Fit, s | With all bounds, s |\n|---|---|---|")
    for name, model in MODELS.items():
        start = time.perf_counter()
        try:
            Fit.of(model(points))
            fitted = time.perf_counter()
            fit_curves(points, name, 0.01, 0.9)
        except InputError as error:
            sys.exit(str(error))
        print(f"| {name} | {fitted - start:.3f} | {time.perf_counter() - fitted:.2f} |")


if __name__ == "__main__":
    main()

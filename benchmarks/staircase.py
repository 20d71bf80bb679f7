"""The adaptive choice of the next load, beside the classic staircase.

python run.py benchmark staircase [CAMPAIGNS] [SEED]

The limit is log-normal about 500, with a deviation of 4 %. A good guess starts within about one
deviation of it, with a step of 0.7 to 1.4 deviations. A poor one starts 3 to 6 deviations off, with
a step that is two to three times too small or too large.
"""

import sys

import numpy as np

from analysis.staircase.bayesian import Posterior
from analysis.staircase.estimate import dixon_mood

LIMIT, SCATTER, MOST = 500.0, 0.04, 20
GUESSES = {
    "good": lambda r: (r.normal(), np.exp(r.uniform(-0.35, 0.35))),
    "poor, step too small": lambda r: (r.choice([-1, 1]) * r.uniform(3, 6), 1 / r.uniform(2, 3)),
    "poor, step too large": lambda r: (r.choice([-1, 1]) * r.uniform(3, 6), r.uniform(2, 3)),
}


def campaign(first, step, strengths):
    """After each specimen: Dixon-Mood, the likelihood on the same tests, and the adaptive one."""
    classic, adaptive, rows = [first], [first], []
    for n in range(1, MOST + 1):
        loads = np.array(classic)
        failed = loads > strengths[:n]
        classic.append(loads[-1] + (-step if failed[-1] else step))
        found = dixon_mood(loads, failed, step)
        same = (
            Posterior(loads, failed, np.median(loads), step).limit()
            if found and n in (12, MOST)
            else classic[-1]
        )
        posterior = Posterior(np.array(adaptive), adaptive > strengths[:n], first, step)
        adaptive.append(posterior.best_load())
        covers = posterior.limit(0.05) < LIMIT < posterior.limit(0.95)
        rows.append((found.mean if found else classic[-1], same, posterior.limit(), covers))
    return rows


def main():
    count, seed = map(int, [*sys.argv[1:], *["600", "1"][len(sys.argv) - 1 :]])
    random, results = np.random.default_rng(seed), {}
    for name, guess in GUESSES.items():
        rows = []
        for _ in range(count):
            off, step = guess(random)
            strengths = LIMIT * np.exp(SCATTER * random.standard_normal(MOST))
            rows.append(campaign(LIMIT * np.exp(SCATTER * off), LIMIT * SCATTER * step, strengths))
        results[name] = np.array(rows)
    results["poor, both"] = np.concatenate(list(results.values())[1:])
    print(
        "| First guess | Specimens | Classic, Dixon-Mood | Classic, likelihood | Adaptive | "
        "Adaptive needs | Saved | 90 % bounds cover |\n" + "|---" * 8 + "|"
    )
    for name, rows in results.items():
        errors = 100 * np.sqrt(np.mean((rows[..., :3] / LIMIT - 1) ** 2, axis=0))
        for n in (12, MOST):
            classic, same, adaptive = errors[n - 1]
            falling = np.minimum.accumulate(errors[:, 2])
            needs = np.interp(-classic, -falling, np.arange(1, MOST + 1))
            needs = needs if classic > falling[-1] else MOST * (falling[-1] / classic) ** 2
            print(
                f"| {name} | {n} | {classic:.2f} % | {same:.2f} % | {adaptive:.2f} % | {needs:.1f}"
                f" | {100 * (1 - needs / n):.0f} % | {100 * rows[:, n - 1, 3].mean():.0f} % |"
            )


if __name__ == "__main__":
    main()

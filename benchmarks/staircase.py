"""The adaptive choice of the next load, compared with the classic staircase.

python run.py benchmark staircase [CAMPAIGNS] [SEED]

The limit is log-normal about 500, with a standard deviation (σ) of 4 %. A good guess starts within
about 1 σ of it, with a step of 0.7 to 1.4 σ. A poor guess starts 3 to 6 σ away, with a step that is
two to three times too small or too large.
"""

import sys

import numpy as np

from analysis.staircase.bayesian import Posterior
from analysis.staircase.estimate import dixon_mood

LIMIT, SCATTER, MAX_TESTS = 500.0, 0.04, 20
GUESSES = {
    "good": lambda r: (r.normal(), np.exp(r.uniform(-0.35, 0.35))),
    "poor, step too small": lambda r: (r.choice([-1, 1]) * r.uniform(3, 6), 1 / r.uniform(2, 3)),
    "poor, step too large": lambda r: (r.choice([-1, 1]) * r.uniform(3, 6), r.uniform(2, 3)),
}


def campaign(first, step, strengths):
    """The estimates after each specimen: Dixon-Mood, likelihood of the same tests, adaptive."""
    classic, adaptive, rows = [first], [first], []
    for n in range(1, MAX_TESTS + 1):
        loads = np.array(classic)
        failed = loads > strengths[:n]
        classic.append(loads[-1] + (-step if failed[-1] else step))
        estimate = dixon_mood(loads, failed, step)
        same = (
            Posterior(loads, failed, np.median(loads), step).limit()
            if estimate and n in (12, MAX_TESTS)
            else classic[-1]
        )
        posterior = Posterior(np.array(adaptive), adaptive > strengths[:n], first, step)
        adaptive.append(posterior.best_load())
        covers = posterior.limit(0.05) < LIMIT < posterior.limit(0.95)
        rows.append((estimate.mean if estimate else classic[-1], same, posterior.limit(), covers))
    return rows


def main():
    count, seed = map(int, [*sys.argv[1:], *["600", "1"][len(sys.argv) - 1 :]])
    random, results = np.random.default_rng(seed), {}
    for name, guess in GUESSES.items():
        rows = []
        for _ in range(count):
            offset, step = guess(random)
            strengths = LIMIT * np.exp(SCATTER * random.standard_normal(MAX_TESTS))
            rows.append(
                campaign(LIMIT * np.exp(SCATTER * offset), LIMIT * SCATTER * step, strengths)
            )
        results[name] = np.array(rows)
    results["poor, both"] = np.concatenate(list(results.values())[1:])
    print(
        "| First guess | Specimens | Classic, Dixon-Mood | Classic, likelihood | Adaptive | "
        "Adaptive needs | Saved | 90 % bounds cover |\n" + "|---" * 8 + "|"
    )
    for name, rows in results.items():
        errors = 100 * np.sqrt(np.mean((rows[..., :3] / LIMIT - 1) ** 2, axis=0))
        for n in (12, MAX_TESTS):
            classic, same, adaptive = errors[n - 1]
            falling = np.minimum.accumulate(errors[:, 2])
            needs = np.interp(-classic, -falling, np.arange(1, MAX_TESTS + 1))
            needs = needs if classic > falling[-1] else MAX_TESTS * (falling[-1] / classic) ** 2
            print(
                f"| {name} | {n} | {classic:.2f} % | {same:.2f} % | {adaptive:.2f} % | {needs:.1f}"
                f" | {100 * (1 - needs / n):.0f} % | {100 * rows[:, n - 1, 3].mean():.0f} % |"
            )


if __name__ == "__main__":
    main()

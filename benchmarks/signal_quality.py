"""The signal-quality stage on seeded mixtures of faults, against their true damage.

python run.py benchmark signal_quality [FIRST_SEED [COUNT]]

Seeds below 100 000 were used for tuning. Records that miss a target are listed first.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis import analyze
from tests.helpers.mixtures import RARE_FAULTS, clean, mixture


def judged(make, seed):
    record = make(seed)
    result = analyze(record.frame, record.bench)
    gauge, settings = result.channels["root_1"], record.settings
    near_s = 2 / settings["mesh_hz"]
    visible = [each for each in record.overloads if not each.hidden]
    found = [any(abs(o.time_s - each.time_s) < near_s for o in gauge.overloads) for each in visible]
    in_full = [
        any(
            abs(o.time_s - each.time_s) < near_s and o.peak_um_m > 0.9 * each.peak_um_m
            for o in gauge.overloads
        )
        for each in visible
    ]
    invented = [
        o
        for o in gauge.overloads
        if all(abs(o.time_s - each.time_s) > near_s for each in record.overloads)
    ]
    error = abs(result.revolutions - record.true_revolutions)
    ratio = gauge.damage / record.true_damage
    return SimpleNamespace(
        seed=seed,
        faults=list(record.faults),
        ratio=ratio,
        revolutions=result.revolutions / record.true_revolutions,
        damage_right=abs(ratio - 1) <= 0.25,
        right=abs(ratio - 1) <= 0.25 and error <= 0.01 * record.true_revolutions,
        stated_right=abs(ratio / (1 + gauge.damage_error) - 1) <= 0.25,
        raw_right=abs(gauge.raw_damage / record.true_damage - 1) <= 0.25,
        reliable=gauge.reliable,
        marked=not gauge.reliable or bool(gauge.artefacts or gauge.overloads),
        doubts=[doubt.cause for doubt in gauge.doubts],
        found=found,
        in_full=in_full,
        hidden=len(record.overloads) - len(visible),
        invented=len(invented),
    )


def main(first=100_000, count=500):
    seeds = range(first, first + count)
    judged(mixture, first)  # compile once
    with ProcessPoolExecutor(2) as pool:
        dirty, sound = (list(pool.map(judged, [make] * count, seeds)) for make in (mixture, clean))
    for each in dirty:
        if not (each.right and all(each.in_full)) or each.invented:
            print(
                f"seed {each.seed} {each.faults}: damage × {each.ratio:.2f}, revolutions × "
                f"{each.revolutions:.3f}, doubts {each.doubts}, overloads in full {each.in_full}, "
                f"stated {each.stated_right}, hidden {each.hidden}, invented {each.invented}"
            )
    for each in sound:
        if each.marked or not each.right:
            print(f"clean seed {each.seed}: damage × {each.ratio:.2f}, doubts {each.doubts}")
    mendable = [each for each in dirty if not (each.hidden or set(each.faults) & set(RARE_FAULTS))]
    found, in_full = (
        [o for each in dirty for o in getattr(each, key)] for key in ("found", "in_full")
    )

    def share(records, test):
        passed = sum(map(bool, map(test, records)))
        return f"{passed} of {len(records)} ({100 * passed / len(records):.1f} %)"

    rows = [
        ("Damage within 25 % and revolutions within 1 %", share(dirty, lambda e: e.right), "95 %"),
        (
            "The same, without filter, few samples, clipping or a hidden overload",
            share(mendable, lambda e: e.right),
            "",
        ),
        (
            "Damage within 25 % after dividing by 1 + `damage_error`",
            share(dirty, lambda e: e.stated_right),
            "",
        ),
        ("Raw damage within 25 %", share(dirty, lambda e: e.raw_right), ""),
        ("Called reliable", share(dirty, lambda e: e.reliable), ""),
        (
            "Damage further off, but reliable",
            sum(e.reliable and not e.damage_right for e in dirty),
            0,
        ),
        (
            "Revolutions further off, but reliable",
            sum(e.reliable and e.damage_right and not e.right for e in dirty),
            0,
        ),
        ("Clean records that are marked in any way", share(sound, lambda e: e.marked), "under 1 %"),
        (
            "Overloads reported; with 90 % of their peak",
            f"{sum(found)}; {sum(in_full)} of {len(found)}",
            "all",
        ),
        ("Overloads that a dropout hid", sum(each.hidden for each in dirty), ""),
        ("Overloads reported that were none", sum(each.invented for each in dirty), ""),
    ]
    print("\n| Figure | Value | Target |\n|---|---|---|")
    for row in rows:
        print("| {} | {} | {} |".format(*row))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""The quality of a thinned channel, from the statistics of its chunks."""

import numpy as np

from analysis.features.statistics import MAX_LISTED_GAPS, ChannelQuality
from daq.blocks import Gap
from daq.storage.run import Run


def thinned_quality(run: Run, name: str, factor: float = 1.0) -> ChannelQuality:
    """`factor` corrects the stored values. Flat tops are not known."""
    channel, length = run.channels[name], run.length(name)
    gaps = [gap for gap in run.gaps if gap.channel == name]
    valid = clipped = seen = 0
    least = most = np.nan
    holes: list[tuple[int, int]] = []
    for rows in run.table("statistics"):
        if not len(own := rows[rows["channel"] == run.number(name)]):
            continue
        valid, clipped = valid + int(own["valid"].sum()), clipped + int(own["clipped"].sum())
        least = np.fmin.reduce(own["minimum"], initial=least)
        most = np.fmax.reduce(own["maximum"], initial=most)
        ends = np.append(seen, own["first_sample"] + own["samples"]).tolist()
        holes += [(a, b) for a, b in zip(ends, own["first_sample"].tolist(), strict=False) if b > a]
        seen = ends[-1]
    gaps += [
        Gap.of(channel, a, b - a, "no statistics")
        for a, b in [*holes, (seen, length)]
        if b > a and not any(g.first_sample < b and a < g.first_sample + g.samples for g in gaps)
    ]
    gaps.sort(key=lambda gap: gap.first_sample)
    return ChannelQuality(
        unit=channel.unit,
        rate_hz=channel.rate_hz,
        samples=valid,
        missing=length - valid if gaps else 0,
        clipped=clipped,
        minimum=float(least) * factor,
        maximum=float(most) * factor,
        flat_at_minimum=0,
        flat_at_maximum=0,
        gap_count=len(gaps),
        gaps=tuple(gaps[:MAX_LISTED_GAPS]),
    )

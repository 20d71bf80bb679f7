"""Whether the damage of a gauge can be trusted.

Each check estimates by how much one cause may change the damage. The aim is that a damage sum
that is more than 25 % off is never called reliable.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.evaluation.evidence import SignalEvidence
from analysis.rainflow.cycles import Cycles
from bench_config.common.formatting import count, listed, percent

_MAX_ERROR = 0.2  # of the damage
_MAX_LOST, _MAX_UNCOUNTED, _MAX_ESTIMATED, _MAX_ROUGH = 0.05, 0.01, 0.25, 0.1  # of the loads
_MAX_DOUBTFUL = 0.15  # of the damage
_MAX_UNEXPLAINED, _UNEXPLAINED_LOADS = 0.3, 2
_NOISE_BIAS = 1.5  # the noise widens a cycle by about this many standard deviations


class Doubt(NamedTuple):
    """Why a damage sum may be wrong. The text is a clause, with the direction if that is known."""

    cause: str
    text: str


def doubts(found: SignalEvidence) -> Iterator[Doubt]:
    """All reasons not to trust the damage of one gauge."""
    if not found.root.checked:
        yield Doubt("unchecked", "the signal-quality stage is off, so artefacts count as load")
    elif not found.seen:
        yield Doubt("no_engagements", "without engagements, load cannot be told from artefacts")
    else:
        yield from () if found.checked else _unchecked_samples(found)
        yield from _missing_loads(found)
        yield from _disturbed_peaks(found)
        yield from _other_cycles(found)
        yield from _measuring_chain(found)


def _unchecked_samples(found: SignalEvidence) -> Iterator[Doubt]:
    """Without the stage, as in format 1, endurance storage keeps too little to be mended."""
    signs = [kind.replace("_", " ") for kind, _ in found.artefacts(found.sums.snapshots)]
    if found.sums.high_peaks:
        signs.append("single high peaks")
    if abs(found.loads - found.expected_loads) > 0.02 * found.expected_loads + 2:
        signs.append("a wrong number of engagements")
    if signs:
        text = "the run was stored without the signal-quality stage, and lacks the samples to"
        yield Doubt("unchecked", f"{text} correct it for {listed(signs)}")


def _missing_loads(found: SignalEvidence) -> Iterator[Doubt]:
    lost, loads = found.sums.lost, found.loads
    if found.uncounted > _MAX_UNCOUNTED * loads:
        text = (
            f"the pulses are missing for about {count(found.uncounted)} revolutions, so it is too"
        )
        yield Doubt("dropouts", f"{text} low if the gears kept turning")
    if lost > _MAX_LOST * loads or (lost and found.sums.overload_count):
        text = f"{percent(lost / loads)} of the loads were lost, and it is too low if one of them"
        yield Doubt("dropouts", f"{text} was an overload")
    elif (share := found.sums.lost_share) > _MAX_DOUBTFUL:
        text = f"{percent(share, 0)} of it comes from lost loads, of which only the torque is known"
        yield Doubt("dropouts", text)


def _disturbed_peaks(found: SignalEvidence) -> Iterator[Doubt]:
    if (share := found.sums.reports.counts["estimated"] / found.loads) > _MAX_ESTIMATED:
        text = f"{percent(share, 0)} of the peaks are estimated, as noise or spikes cover them"
        yield Doubt("disturbed_peaks", text)
    if (share := found.sums.reports.counts["rough"] / found.loads) > _MAX_ROUGH:
        text = f"{percent(share, 0)} of the pulses vary in shape: noise would make it too high, and"
        yield Doubt("rough_peaks", f"{text} ringing that the samples miss too low")
    if (share := found.sums.overload_share(certain=False)) > _MAX_DOUBTFUL:
        text = f"{percent(share, 0)} of it comes from overloads with a clipped or disturbed peak"
        yield Doubt("disturbed_overloads", text)


def _other_cycles(found: SignalEvidence) -> Iterator[Doubt]:
    """Nearly all damage comes from one cycle in each engagement."""
    root, sums, (peaks, counts) = found.root, found.sums, found.sums.peaks
    if root.reversed_pulses or root.stress.load_reverses:
        return
    ratio = (sums.reports if found.checked else sums.snapshots).trough_ratio
    pairs = root.gauge.zero_um_m + root.pulse_sign * np.outer(peaks, [ratio, 1])
    stresses = root.stress.of(Cycles(pairs), root.fillet)
    expected = float(counts @ root.curve.damage_per_cycle(stresses, "elementary"))
    if not 0 < (expected := expected * (1 + sums.lost / found.seen)) < math.inf:
        return
    factor = root.total.elementary_damage() / expected
    allowed = 1 + _MAX_UNEXPLAINED + _UNEXPLAINED_LOADS / found.seen
    if factor > allowed:
        text = f"it may be too high, as {percent(1 - 1 / factor, 0)} of it is from other cycles"
        yield Doubt("other_cycles", f"{text} than the engagements")
    elif factor < 1 / allowed and not sums.lost:
        text = f"it is {percent(1 - factor, 0)} lower than the peaks give, so check the zero"
        yield Doubt("other_cycles", text)


def _measuring_chain(found: SignalEvidence) -> Iterator[Doubt]:
    """Clipping and a loss by the filter or the sampling add up."""
    clipping, chain = found.clipping_damage_error, found.worst_chain_error
    if clipping < -_MAX_ERROR / 2 or (clipping and clipping + chain < -_MAX_ERROR):
        yield Doubt("clipping", f"clipping makes it about {percent(-clipping, 0)} too low")
    elif not clipping and found.has_flat_top:
        yield Doubt("clipping", "the pulses have flat tops, so clipping may make it much too low")
    if abs(chain) > _MAX_ERROR:
        size = f"{percent(abs(chain), 0)} too {'low' if chain < 0 else 'high'}"
        yield Doubt("bandwidth", f"the bandwidth or the sample rate may make it {size}")
    noise = found.damage_error(_NOISE_BIAS * found.noise_um_m / found.sums.usual_peak_um_m)
    if noise > _MAX_ERROR:
        yield Doubt("noise", f"the noise may make it {percent(noise, 0)} too high")
    if not found.steps:
        text = (
            "no sound engagement at a steady load shows whether bandwidth and sample rate suffice"
        )
        yield Doubt("unsteady", text)

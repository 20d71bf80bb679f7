"""The checks that stand between a bench file and the start of its test."""

from dataclasses import dataclass

from analysis.supervision.preflight import planned_loading, under_load
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from gearbench.presentation.readiness import tables as view


@dataclass(frozen=True)
class StartChecks:
    """A `refusal` holds unless the operator overrides it."""

    refusal: str = ""
    resonances: tuple[str, ...] = ()

    @property
    def remarks(self) -> tuple[str, ...]:
        """For a run that was started all the same."""
        overridden = f"the operator overrode the check: {self.refusal}"
        return (*[overridden] * bool(self.refusal), *self.resonances)


def clearance(bench: Bench) -> StartChecks:
    """A loop that cannot be calculated is not known to be safe."""
    if not (loading := planned_loading(bench, None)):
        return StartChecks()
    try:
        found = under_load(bench, loading)
    except InputError as error:
        if not str(error).startswith(f"{bench.origin}: loop."):
            raise
        return StartChecks(str(error).removeprefix(f"{bench.origin}: "))
    refusal = ""
    if found.limit and not found.limit.ok:
        refusal = f"the programme has {loading.torque_nm:g} N·m, but {view.safe_torque(found)}"
    elif not found.ok:
        refusal = view.failures(found)[0]
    return StartChecks(refusal, tuple(found.resonances))

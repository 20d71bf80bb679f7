"""The safety checks before a test starts."""

from dataclasses import dataclass

from analysis.supervision.preflight import planned_loading, under_load
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from gearbench.presentation.readiness import tables as view


@dataclass(frozen=True)
class StartChecks:
    """`refusal` is the reason not to start. The operator can override it."""

    refusal: str = ""
    resonances: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings to store in the run if it is started."""
        overridden = f"the operator overrode the check: {self.refusal}"
        return (*[overridden] * bool(self.refusal), *self.resonances)


def check_start(bench: Bench) -> StartChecks:
    """Check the loop at the planned load. A loop that cannot be calculated is refused too."""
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

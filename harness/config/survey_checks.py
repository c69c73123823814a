"""Whether each DUT's `survey` names a listener that can hear what it asks for. No device is touched."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from harness.capabilities.analyser import SpectrumAnalyser, SweepSettings
from harness.capabilities.spectrum import SpectrumSensing
from harness.config.dut_spec import DutSpec
from harness.config.route_checks import unknown_states
from harness.config.survey_spec import Span
from harness.errors import InputError, suggest

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan

RBW_HZ = 100e3
REFERENCE_DBM = -30.0  # with no attenuation


def survey_sweep(span: Span, attenuation_db: float = 0.0, dwell_s: float = 0.0) -> SweepSettings:
    """How a survey sets an analyser."""
    return SweepSettings(*span, RBW_HZ, REFERENCE_DBM + attenuation_db, attenuation_db, dwell_s=dwell_s)


def named_listener(spec: DutSpec) -> str | None:
    """The route's analyser is at the transmitter, so it listens only if the table says how it hears the receiver."""
    survey, branch = spec.survey, spec.route.analyser if spec.route else None
    return survey.listener or (branch.instrument if branch and (survey.place or survey.switches) else None)


def beyond_reach(spec: DutSpec, reach_hz: Span) -> str | None:
    """What the survey asks for that lies outside the listener's range."""
    link_hz = spec.link.frequency_hz if spec.link else None
    spans = [*spec.survey.bands(link_hz), *(spec.survey.channel_pieces(link_hz) if link_hz else ())]
    low_hz, high_hz = min((s[0] for s in spans), default=None), max((s[1] for s in spans), default=None)
    if low_hz is None or high_hz is None or (reach_hz[0] <= low_hz and high_hz <= reach_hz[1]):
        return None
    return (
        f"the channel and the bands reach from {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz, and the listener hears "
        f"from {reach_hz[0] / 1e6:g} to {reach_hz[1] / 1e6:g} MHz. Change start and stop, or the listener."
    )


def bad_surveys(plan: "BenchPlan") -> Iterator[str]:
    for dut in plan.duts.values():
        yield from (f"duts.{dut.name}.survey{text}" for text in _survey_problems(plan, dut.spec))


def _survey_problems(plan: "BenchPlan", spec: DutSpec) -> Iterator[str]:
    """Each begins with the key, such as `.listener: `. A device whose own table is wrong has been blamed already."""
    survey, name = spec.survey, named_listener(spec)
    yield from unknown_states(plan, survey.switches)
    if name is None:
        return
    if name in plan.spec.instruments and name in plan.spec.duts:
        yield f".listener: both an instrument and a DUT are named {name!r}. Rename one."
    elif name in plan.instruments:
        if isinstance(analyser := plan.instruments[name].driver, SpectrumAnalyser):
            yield from _analysers_problems(analyser, spec)
        elif survey.listener:
            yield f".listener: {name} is no spectrum analyser."
    elif name in plan.duts:
        if not isinstance(plan.duts[name].driver, SpectrumSensing):
            yield f".listener: the DUT {name} has no SparSDR receiver."
        elif survey.sweeps:
            yield ".sweeps: a SparSDR receiver does not sweep. Give it a duration."
    elif survey.listener and name not in plan.spec.instruments and name not in plan.spec.duts:
        able = [n for n, found in plan.instruments.items() if isinstance(found.driver, SpectrumAnalyser)]
        able += [n for n, found in plan.duts.items() if isinstance(found.driver, SpectrumSensing)]
        yield f".listener: there is no analyser or DUT {name!r}. {suggest(name, able)}"


def _analysers_problems(analyser: SpectrumAnalyser, spec: DutSpec) -> Iterator[str]:
    if spec.survey.duration_s:
        yield ".duration: an analyser takes sweeps and dwell in its place."
    elif cause := beyond_reach(spec, analyser.frequency_range_hz):
        yield f": {cause}"
    elif bands := spec.survey.bands(spec.link.frequency_hz if spec.link else None):
        try:
            analyser.check_sweep(
                survey_sweep(bands[0], dwell_s=spec.survey.dwell_s if analyser.max_sweep_s else 0.0)
            )
        except InputError as error:
            yield f".listener: {error}"

"""The time of the tests that use a spectrum analyser: its sweeps, and the commands that set each one."""

from harness.capabilities.analyser import SpectrumAnalyser
from harness.capabilities.spectrum import SpectrumSensing
from harness.config import usual_times as usual
from harness.config.survey_checks import RBW_HZ, named_listener
from harness.config.survey_spec import Span
from harness.measure.survey import on_analyser
from harness.measure.survey import steps as survey
from harness.measure.tx import carrier, sweep_plan, view
from harness.runs.work.links import tx_power_s
from harness.runs.work.spectrum import listening_s
from harness.runs.work.workload import Workload, estimates

SWEEP_COMMANDS = 20
TIMING_SWEEPS, RANGING_SWEEPS = 3, 6  # with which every test begins
LEAST_POINTS = 100


def _commands_s(work: Workload, analyser: str) -> float:
    return SWEEP_COMMANDS * work.costs.set_s(analyser) + usual.ANALYSER_RETRACE_S


def _sweep_s(work: Workload, span_hz: float, widest_hz: float) -> float:
    """The time of one sweep, with starting and stopping the transmitter. It assumes a signal with no gaps."""
    costs, route = work.costs, work.costs.dut.spec.route
    assert route and route.analyser
    analyser = costs.plan.instruments[route.analyser.instrument].driver
    assert isinstance(analyser, SpectrumAnalyser)
    known_hz = analyser.resolution_bandwidths_hz
    rbw_hz = max((hz for hz in known_hz if hz <= widest_hz), default=known_hz[0])
    points = max(2 * span_hz / rbw_hz, LEAST_POINTS)
    sweep_s = min(points * view.SAMPLES_PER_POINT / rbw_hz, view.USUAL_SWEEP_S, analyser.max_sweep_s)
    return sweep_s + _commands_s(work, route.analyser.instrument) + costs.times.keying_s + costs.move_s


@estimates(
    *(
        f"rf_tx.{name}"
        for name in ("channel_power", "occupied_bandwidth", "carrier_offset", "spectrum_mask", "harmonic")
    )
)
def transmitter_s(work: Workload) -> float:
    route, spec, name = work.costs.dut.spec.route, work.costs.dut.spec.rf_tx, work.test.name
    if not (route and route.analyser and (width_hz := spec.bandwidth_hz)):
        return 0.0
    sweeps: int = work.at_depth("SWEEPS")
    signal_s = _sweep_s(work, sweep_plan.SPAN * width_hz, width_hz / sweep_plan.SIGNAL_RBWS)
    first_s = TIMING_SWEEPS * _commands_s(work, route.analyser.instrument) + RANGING_SWEEPS * signal_s
    first_s += tx_power_s(work)
    # At two attenuations or two edges, each with one more sweep while the transmitter is off.
    both_ways = 2 * (sweeps + 1)
    if name == "rf_tx.spectrum_mask":
        if not (mask := spec.mask):
            return 0.0
        span_hz = 2 * (mask.points[-1].offset_hz + mask.bandwidth_hz)
        return first_s + both_ways * _sweep_s(work, span_hz, mask.bandwidth_hz / sweep_plan.BAND_RBWS)
    if name == "rf_tx.harmonic":
        span_hz = 2 * work.test.parameters["order"] * width_hz
        return first_s + both_ways * _sweep_s(work, span_hz, span_hz / LEAST_POINTS)
    if name == "rf_tx.carrier_offset":
        span_hz = carrier.EDGE_SPAN * width_hz
        first_s += (both_ways + 4) * _sweep_s(work, span_hz, span_hz / carrier.EDGE_RBWS)
    return first_s + sweeps * signal_s


@estimates("survey.channel_is_clear", "survey.bands")
def survey_s(work: Workload) -> float:
    dut, spec = work.costs.dut, work.costs.dut.spec.survey
    link_hz = dut.spec.link.frequency_hz if dut.spec.link else None
    is_channel = link_hz and work.test.name == "survey.channel_is_clear"
    spans = spec.channel_pieces(link_hz) if link_hz and is_channel else spec.bands(link_hz)
    listener, route = named_listener(dut.spec), dut.spec.route
    if listener in work.costs.plan.instruments:
        assert listener
        is_proved = is_channel and route and route.analyser and route.analyser.instrument == listener
        sweeps = spec.sweeps or survey.SWEEPS[work.depth]
        proof_s = _on_analyser_s(work, listener, spans[0], survey.PROOF_SWEEPS) if is_proved else 0.0
        return proof_s + sum(_on_analyser_s(work, listener, span, sweeps) for span in spans)
    if not (listener or isinstance(dut.driver, SpectrumSensing)):
        return 0.0
    proof_s = listening_s(survey.PROOF_S) if is_channel and not listener else 0.0
    return proof_s + len(spans) * listening_s(spec.duration_s or survey.DURATION_S[work.depth])


def _on_analyser_s(work: Workload, analyser: str, span: Span, sweeps: int) -> float:
    """The floor, and then the band with each of two detectors."""
    points = max(2 * (span[1] - span[0]) / RBW_HZ, LEAST_POINTS)
    commands_s = _commands_s(work, analyser)
    dwelling_s = commands_s + points * work.costs.dut.spec.survey.dwell_s
    return on_analyser.FLOOR_SWEEPS * commands_s + 2 * sweeps * dwelling_s

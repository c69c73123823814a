"""The time of the tests that take a stream of samples from a board: a receiver's, and a DSP's."""

from harness.config import usual_times as usual
from harness.runs.work.workload import Workload, estimates

IQ_RATE_HZ = 9765.625
SETTLING_SAMPLES = 1000  # that come before those of each capture
SINAD_LEVELS = 10  # before the SINAD has fallen to its target
PRINTED_SAMPLE_BYTES = 11


def _tones_s(work: Workload, tones: int, samples: float) -> float:
    """The time to play and capture these tones, and one more that first checks the signal."""
    generator = getattr(work.costs.dut.settings, "generator", None)
    return (tones + 1) * (
        work.costs.play_s(generator) + SETTLING_SAMPLES / IQ_RATE_HZ
    ) + tones * samples / IQ_RATE_HZ


@estimates(
    *(
        f"receiver.{name}"
        for name in ("tuning", "sample_rate", "gain_and_linearity", "passband_and_selectivity", "aliases")
    )
)
def tones_s(work: Workload) -> float:
    constants = work.test.constants
    tones = {
        "receiver.tuning": len(constants["TUNINGS_HZ"]),
        "receiver.gain_and_linearity": 1 + len(constants["LEVELS_DB"]),
        "receiver.passband_and_selectivity": 1 + len(constants["OFFSETS_HZ"]),
        "receiver.aliases": 3,
    }
    return _tones_s(work, tones.get(work.test.name, 1), work.at_depth("SAMPLES"))


@estimates("receiver.stream_is_whole")
def stream_s(work: Workload) -> float:
    return _tones_s(work, 1, work.at_depth("STREAM_S") * IQ_RATE_HZ)


@estimates("receiver.sinad_and_sensitivity")
def sinad_s(work: Workload) -> float:
    return _tones_s(work, SINAD_LEVELS, work.at_depth("AUDIO_SAMPLES"))


@estimates("receiver.retune_latency")
def retune_s(work: Workload) -> float:
    return _tones_s(work, work.at_depth("RETUNES"), SETTLING_SAMPLES)


@estimates("dataflow.target_matches_design")
def printout_s(work: Workload) -> float:
    baud = min(end.baud for end in work.costs.dut.spec.ends.values())
    return usual.uart_exchange_s(work.at_depth("SAMPLES") * PRINTED_SAMPLE_BYTES, baud)

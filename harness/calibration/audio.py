"""The scope's channel skew, and the delay of the audio path with no DUT in it."""

import math

from harness.bench.dut import Dut
from harness.calibration.guide import Guide
from harness.config.calibration_file import AudioCalibration
from harness.config.latency_spec import LatencySpec
from harness.errors import RackError
from harness.measure.probes import Probes
from harness.stats.uncertainty import Reading

REPEATS = 6
MOST_SKEW_S = 100e-6  # no scope is that far out, so a probe is still on the DUT


def calibrate_audio(dut: Dut, spec: LatencySpec, guide: Guide) -> AudioCalibration:
    probes, others = Probes(dut, spec), spec.channels[1:]

    def lags(channels: list[int]) -> dict[int, Reading]:
        with probes.stimulated():
            shots = [probes.compare(channels) for _ in range(REPEATS)]
        return {channel: Reading.from_samples(shot[channel] for shot in shots) for channel in channels}

    with guide.rewiring(dut.name, "the audio cables and the probes"):
        listed = ", ".join(map(str, spec.channels))
        guide.connect(dut.name, "skew", f"Put the probes of channels {listed} on the generator's output.")
        skews = lags(others)
        for channel, skew in skews.items():
            guide.say(
                f"{dut.name}: channel {channel} lags channel {spec.input_channel} by {1e6 * skew.value:.3f} µs"
            )
            if abs(skew.value) > MOST_SKEW_S:
                raise RackError(
                    f"{probes.place}: that is too long for a scope's skew. "
                    f"Is channel {channel}'s probe on the generator?"
                )
        through = skews[spec.output_channel]
        if spec.reference != "GPIO":
            instruction = (
                "Put the probes back, and join the two audio cables to each other in place of the DUT."
            )
            guide.connect(dut.name, "loopback", instruction)
            through = lags([spec.output_channel])[spec.output_channel]
    loopback_s = through.value - skews[spec.output_channel].value
    guide.say(f"{dut.name}: the audio path delays by {1e6 * loopback_s:.3f} µs")
    return AudioCalibration.model_validate(
        {
            "skew": {str(spec.input_channel): 0} | {str(n): round(s.value, 10) for n, s in skews.items()},
            "loopback": round(loopback_s, 10),
            "uncertainty": math.ceil(1e10 * through.u) / 1e10,  # the skew cancels in the sum of the two
        }
    )

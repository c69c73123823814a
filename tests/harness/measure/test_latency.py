from contextlib import nullcontext

import numpy as np
import pytest
from pydantic import ValidationError

from harness.capabilities.waveforms import Trace
from harness.config.latency_spec import LatencySpec
from harness.errors import InputError, RackError
from harness.measure.latency import measure_latency, stages, time_on_scope
from harness.measure.link import Link
from harness.measure.probes import rising_edges


def measure(dut, running=None, repeats=2, **changes):
    spec = dut.spec.latency.model_copy(update=changes)
    dut.bench.route(dut)
    return time_on_scope(dut, spec, repeats, running or Link(dut).transmitting), spec


def test_lolas_delay_is_82_audio_periods_and_each_stage_has_its_share(powered_lola):
    dut, _ = powered_lola()
    latency, spec = measure(dut)
    assert latency.total_s.value == pytest.approx(82 / 96_000, abs=0.5e-6)
    assert latency.details["raw_s"] == pytest.approx(82 / 96_000 + 420e-6, abs=0.5e-6)
    words = [96_000 * stage.value for stage in stages(dut, spec, latency.shots).values()]
    assert words == pytest.approx([1, 10, 20, 10, 10, 20, 10, 1], abs=0.1)

    with pytest.raises(RackError, match="8 stages need 9 marks, and the scope shows 5"):
        stages(dut, spec.model_copy(update={"mark_channels": [3]}), latency.shots)
    with pytest.raises(RackError, match="leaves no delay for the DUT"):
        measure(dut, codec_delay_s=2e-3, mark_channels=[])
    with pytest.raises(RackError, match="clipped"):
        measure(dut, output_range_v=0.1, mark_channels=[])
    with pytest.raises(RackError, match="channel 2 shows nothing like the input"):
        measure(dut, nullcontext, max_delay_s=2e-3, mark_channels=[])
    with pytest.raises(RackError, match="the pins rise 5 and 4 times"):
        measure(dut, reference="GPIO", input_channel=3, output_channel=4, mark_channels=[])


def test_a_subtracted_codec_delay_is_uncertain_by_5_percent_unless_the_bench_file_knows_better(powered_lola):
    dut, _ = powered_lola()
    usual, stated = (
        measure(dut, codec_uncertainty_s=u_s, mark_channels=[])[0].total_s for u_s in (None, 2e-6)
    )
    assert (usual.u_systematic, stated.u_systematic) == pytest.approx((21e-6 / 3**0.5, 2e-6), rel=0.01)
    assert usual.u_random < 1e-6


def test_a_delay_of_many_periods_is_never_taken_for_a_short_one(powered_lola):
    dut, _ = powered_lola("extra-latency=4000")
    latency, _ = measure(dut, mark_channels=[])
    assert latency.total_s.value == pytest.approx(82 / 96_000 + 4e-3, abs=0.5e-6)
    with pytest.raises(
        RackError, match="max_delay"
    ):  # bursts 4 ms apart put an earlier one's echo at 1.27 ms
        measure(dut, max_delay_s=2e-3, mark_channels=[])


def test_gpio_edges_give_the_delay_and_its_jitter(powered_lola):
    delays_s = iter([300e-6, 304e-6, 296e-6, 300e-6])

    def pins(rack):
        inputs = {1: lambda t: 3.3 * (t % 0.05 < 1e-4)}
        rack.add_instrument("logic", "keysight-infiniivision", inputs, settle=0)
        rack.pins = inputs

    dut, rack = powered_lola(edit=pins)
    scope = dut.bench.plan.instruments["logic"].driver
    acquire = scope.acquire_again  # which every shot calls

    def acquire_next(screen_s):
        rack.pins[2] = lambda t, delay_s=next(delays_s): 3.3 * ((t - delay_s) % 0.05 < 2e-5)  # noqa: B008
        return acquire(screen_s)

    scope.acquire_again, dut.bench.plan.calibration = acquire_next, None
    latency = time_on_scope(dut, LatencySpec(reference="GPIO", scope="logic"), 4, nullcontext)
    assert latency.total_s.value == pytest.approx(300e-6, abs=1e-6)
    jitter = latency.jitter_s(0.95)
    assert (jitter.value, jitter.details["peak_to_peak_s"]) == pytest.approx((3.27e-6, 8e-6), abs=1e-6)
    assert (jitter.low / jitter.value, jitter.high / jitter.value) == pytest.approx((0.566, 3.73), rel=0.01)
    assert "not calibrated" in latency.note


def test_an_edge_that_rings_is_one_edge():
    volts = np.array([0, 0, 1.0, 2.0, 1.5, 1.9, 3.3, 2.0, 3.3, 0, 0, 3.3])
    assert rising_edges(Trace(volts, 1.0), 3.3) == pytest.approx([2.65, 10.5])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"reference": "I2S", "scope": "s"}, "State its codec_delay"),
        ({"reference": "analogue", "codec_delay": "1 ms"}, "for I2S ports only"),
        ({"reference": "GPIO", "output_channel": 1}, "a channel of its own"),
        ({"reference": "GPIO", "mark_channels": [3]}, "names of the stages"),
        ({"reference": "GPIO", "stages": ["a", "total"]}, "other than total"),
    ],
)
def test_a_latency_table_that_cannot_work_is_refused(table, cause):
    with pytest.raises(ValidationError, match=cause):
        LatencySpec.model_validate(table)


def test_an_odd_number_of_repeats_is_taken_in_full_and_one_alone_is_refused(powered_lola):
    dut, _ = powered_lola()
    assert len(measure(dut, repeats=3, mark_channels=[])[0].delays_s) == 3
    with pytest.raises(InputError, match="repeats must be at least 2"):
        measure_latency(dut, 1)

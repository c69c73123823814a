import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.capabilities.waveforms import Tone
from harness.errors import InputError
from harness.formats.toml import validate
from harness.kits.am_receiver.spec import ReceiverSpec

WIRED = {"generator": "g", "coupling": "dc", "bias": "1,65 V", "termination": "50 Ω"}
BOARD = {"reference": "3.3 V", "level": "400 mV", "adc_snr": 66, "clock_tolerance_ppm": 50}


def spec(**changes):
    table = {key: value for key, value in (BOARD | WIRED | changes).items() if value is not None}
    return validate(ReceiverSpec, table, Path("bench.toml"), "duts.stm32.receiver")


@pytest.mark.parametrize(
    ("changes", "peak_v", "offset_v", "load_ohm"),
    [
        ({}, 0.1, 1.65, 50),
        ({"coupling": "ac"}, 0.1, 0, 50),
        ({"termination": "none"}, 0.1, 1.65, math.inf),
        ({"pad": "20 dB", "coupling": "ac", "termination": 50}, 1, 0, 50),
        ({"pad": "6.0206 dB"}, 0.2, 3.3, 50),
    ],
)
def test_the_generators_setting_follows_the_wiring(changes, peak_v, offset_v, load_ohm):
    setting = spec(**changes).drive(Tone(225e3, 0.1))
    assert (setting.peak_v, setting.offset_v, setting.load_ohm) == pytest.approx((peak_v, offset_v, load_ohm))


@given(st.floats(0.6, 2.7), st.floats(1e-6, 3), st.floats(0, 1), st.sampled_from(["ac", "dc"]))
def test_a_setting_is_refused_exactly_when_a_peak_would_leave_the_pin(bias_v, peak_v, depth, coupling):
    pin, tone = spec(bias=bias_v, coupling=coupling), Tone(225e3, peak_v, am_depth=depth)
    if peak_v * (1 + depth) <= min(bias_v, 3.3 - bias_v):
        assert pin.drive(tone).peak_v == peak_v
    else:
        with pytest.raises(InputError, match=r"its range is 0 to 3\.3 V"):
            pin.drive(tone)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bias": None, "coupling": None}, "a generator needs coupling, bias declared"),
        ({"termination": None}, "needs termination declared"),
        ({"termination": "75 ohm"}, "'50 ohm' or 'none'"),
        ({"termination": "none", "pad": 20}, "only into a matched load"),
        ({"bias": 0}, "from -0.52 V to 0.52 V"),
        ({"bias": "5 V"}, "its range is 0 to 3.3 V"),
        ({"level": "1.5 V"}, "A peak of 1.5 V with 30 % AM"),  # the carrier alone would fit
        ({"bias": math.nan}, "not a quantity"),
    ],
)
def test_unsafe_wiring_is_refused_when_the_bench_file_is_read(changes, message):
    with pytest.raises(InputError, match=r"bench\.toml, duts\.stm32\.receiver") as refusal:
        spec(**changes)
    assert message in str(refusal.value)


def test_an_undeclared_pin_is_never_driven():
    with pytest.raises(InputError, match="bias is not declared"):
        spec(generator=None, bias=None).drive(Tone(225e3, 0.1))

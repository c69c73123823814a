import pytest

from harness.results import units


@pytest.mark.parametrize(
    ("numbers", "unit", "written"),
    [
        ((-93.3, -93.4, -93.2), "dBm", "−93.30 dBm ± 0.10 dB"),
        ((3.0, 2.9999, 3.0003), "dB", "3.00 dB ± 0.01 dB"),
        ((11.5, 11.4999, 11.5001), "ppm", "11.50 ppm ± 0.01 ppm"),
        ((0.003, 0.002, 0.004), "ppm", "0.0030 ppm ± 0.0010 ppm"),
        ((5.5e9 + 10, 5.5e9, 5.5e9 + 20), "Hz", "5.500000010 GHz ± 10 Hz"),
        ((0.131, 0.092, 0.178), "1", "0.131 0.092 to 0.178"),
        ((0.09, 0.06, 0.13), "1", "9.0×10⁻² 6.0×10⁻² to 1.3×10⁻¹"),
    ],
)
def test_a_reading_has_one_notation_no_idle_digits_and_no_uncertainty_of_zero(numbers, unit, written):
    assert f"{units.reading(*numbers, unit)} {units.interval(*numbers, unit)}" == written


def test_a_step_in_temperature_has_no_share():
    assert [units.difference(40, 42, unit) for unit in ("°C", "V")] == ["+2 °C", "+2 V (+5.0 %)"]


@pytest.mark.parametrize(
    ("numbers", "unit", "written"),
    [
        ((854.17e-6, 853.9e-6, 854.44e-6), "s", "854.17 µs"),
        ((0.436, None, None), "W", "436 mW"),
        ((0.0, 0.0, 3e-5), "1", "< 3.0×10⁻⁵"),
        ((-93.3, -93.7, -92.9), "dBm", "−93.30 dBm"),
        ((305_500.0, None, None), "s", "84.86 h"),
        ((None, 31.5, None), "dB", "> 31.50 dB"),
    ],
)
def test_units_have_sensible_prefixes_and_no_errors_is_a_bound(numbers, unit, written):
    assert units.reading(*numbers, unit) == written

import pytest

from dut_profiles.pluto.sparsdr_settings import SparSdrSettings


@pytest.mark.parametrize("key", ["backhaul_bit_s", "backhaul_bit"])
def test_sparsdrs_backhaul_is_read_by_the_manuals_name_and_by_the_released_one(key):
    assert SparSdrSettings.model_validate({key: 8e6}).backhaul_bit_s == 8e6

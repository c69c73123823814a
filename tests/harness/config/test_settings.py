"""What a profile can be set to, and what follows in the plan. No device is touched."""

import pytest

from harness.capabilities.device import DriverContext
from harness.config.dut_plan import plan_dut
from harness.config.overlays import overlay
from harness.errors import InputError
from harness.transport.wire_log import Wire

ROUTE = {"path": "cable", "tx_peak_power": 4, "rx_max_input": -10, "parts": [{"name": "pad", "loss": 60}]}
OWN = """
link = { frequency = "868 MHz", packet_rate = "100 Hz", tx_power = "0 dBm" }
console.identify = { send = "id", reply = "radio" }
"""
TUNES = 'console.setup = { send = "f {frequency_hz}" }\n'
CHANNELS = 'settings.channel = { values = [0, 1], frequency = { at_zero = "868 MHz", per_step = "1 MHz" } }\n'
DRIVER = """
from harness.formats.toml import Table
class Radio:
    SECTION, Settings = "radio", Table
    def __init__(self, setup): ...
class Tuned(Radio):
    SETTABLE = ("frequency_hz",)
"""


@pytest.fixture
def plan(tmp_path):
    def make(profile, **keys):
        if "\n" in profile:
            (tmp_path / "own.toml").write_text(profile, encoding="utf-8")
            profile = "own.toml"
        address = "ssh://root@localhost" if "e310" in profile else "/nonexistent"
        table = overlay({"profile": profile, "tx": {"address": address}, "rx": {"address": address}}, keys)
        return plan_dut("mine", table, tmp_path / "bench.toml", lambda place: DriverContext(Wire(place)))

    return make


def sent(plan):
    return {step.send for end in plan.driver.ends.values() for step in end.settings.setup if end.takes(step)}


def test_a_corner_has_its_own_spec_driver_and_commands(plan):
    nominal = plan("lola")
    corner = nominal.at({"frequency_hz": 5.2e9, "tx_setting": 11.0})
    assert nominal.at({}) is nominal
    assert nominal.settable == {"frequency_hz": 5.5e9, "channel": 100, "tx_setting": 26}
    assert corner.settable == {"frequency_hz": 5.2e9, "channel": 40, "tx_setting": 11}
    assert (corner.spec.link.frequency_hz, corner.spec.link.tx_power_dbm) == (5.2e9, 11)
    assert sent(corner) == {"tune 5200000000", "power 11", "rx on"}
    assert corner.at({"channel": "160"}).settable == {"frequency_hz": 5.8e9, "channel": 160, "tx_setting": 11}


def test_all_that_is_refused_comes_in_one_message_with_what_is_allowed(plan):
    with pytest.raises(InputError) as refused:
        plan("nrf-radio-test").at({"channel": 81, "frequency_hz": 2440.5e6, "phy": "3M", "tx_setting": 1})
    for words in (
        "either channel or frequency_hz",
        "0 to 80",
        "no channel is at 2.4405",
        "1M, 2M",
        "-4, 0, 2",
    ):
        assert words in str(refused.value)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), 1e300, "", "11; reset", True, 11.5])
def test_what_is_no_channel_is_refused(plan, value):
    with pytest.raises(InputError, match="channel"):
        plan("railtest").at({"channel": value})


def test_a_tx_setting_above_the_routes_peak_is_refused(plan):
    routed = plan("railtest", route=ROUTE)
    assert "setPower 39" in sent(routed.at({"tx_setting": 3.9}))
    with pytest.raises(InputError, match="tx_peak_power"):
        routed.at({"tx_setting": 4.1})


def test_the_bench_files_frequency_chooses_the_channel_or_is_refused(plan):
    assert "setChannel 26" in sent(plan("railtest", link={"frequency": "2480 MHz"}))
    with pytest.raises(InputError, match=r"bench.toml, duts.mine.link.frequency: no channel is at 2.481 GHz"):
        plan("railtest", link={"frequency": "2481 MHz"})


def test_the_bench_files_power_includes_an_amplifier_and_never_turns_the_radio_up(plan):
    amplified = plan("railtest", link={"tx_power": "10 dBm"})
    assert "setPower 0" in sent(amplified)
    assert amplified.at({"tx_setting": -6}).spec.link.tx_power_dbm == 4


def test_a_bench_file_narrows_the_values_and_chooses_the_nominal_one(plan):
    settings = {"channel": {"values": [2, 40], "nominal": 2}, "phy": {"values": ["2M"], "nominal": "2M"}}
    narrow = plan("nrf-radio-test", settings=settings | {"tx_setting": {"nominal": -8}})
    link = narrow.spec.link
    assert (link.frequency_hz, link.packet_rate_hz, link.tx_power_dbm) == (2402e6, 940, -8)
    assert {"data_rate ble_2Mbit", "start_channel 2", "output_power neg8dBm"} <= sent(narrow)
    with pytest.raises(InputError, match="has 2, 40"):
        narrow.at({"channel": 3})


def test_a_bench_file_with_its_own_commands_works_and_cannot_be_varied(plan):
    link = {"frequency": "2481 MHz", "tx_power": "33 dBm"}
    own = plan("railtest", link=link, console={"setup": {"send": "setChannel 0"}})
    assert (own.settable, own.spec.link.frequency_hz) == ({}, 2481e6)
    burst = {"send": "go {packets}", "reply": r"(?P<good>\d+)"}
    assert plan("esp-cert-test", console={"burst": burst}).settable == {}


def test_the_frequency_is_settable_only_if_it_reaches_both_ends(plan, tmp_path):
    (tmp_path / "radio.py").write_text(DRIVER, encoding="utf-8")
    link = OWN.splitlines()[1]
    assert plan(OWN).settable == plan(OWN + TUNES.replace("{ send", '{ on = "rx", send')).settable == {}
    assert plan(f'{link}\ndriver = "radio.py:Radio"').settable == {}
    assert plan(f'{link}\ndriver = "radio.py:Tuned"').settable == {"frequency_hz": 868e6}
    assert sent(plan(OWN + TUNES).at({"frequency_hz": "915 MHz"})) == {"f 915000000"}
    assert sent(plan(OWN + TUNES + CHANNELS).at({"channel": 1})) == {"f 869000000"}


def test_two_profiles_share_a_channel_and_the_transmitter_has_the_tx_setting(plan):
    pair = plan("openthread-diag", tx={"profile": "railtest"})
    corner = pair.at({"channel": 26, "tx_setting": -1.5})
    assert {"diag channel 26", "setChannel 26", "setPower -15"} <= sent(corner)
    assert (corner.spec.link.frequency_hz, corner.spec.link.tx_power_dbm) == (2480e6, -1.5)
    lora = plan("st-lora-at", tx={"profile": "zephyr-lora"}).at({"phy": "SF9"}).spec.link
    assert (lora.packet_rate_hz, lora.model.coding["spreading_factor"]) == (3.9, 9)
    burst = '[{ on = "tx", send = "go {packets}", reply = "ok" }, { on = "rx", send = "n", reply = "(?P<good>.)" }]'
    fixed = plan(f"{OWN}console.burst = {burst}").profile.name
    assert plan("st-lora-at", tx={"profile": fixed}, link={"frequency": 868e6}).settable == {}


def test_the_drivers_key_and_the_limits_follow_the_phy(plan):
    coded = plan("ble-dtm").at({"phy": "coded-s8", "tx_setting": -8})
    assert (coded.settings.phy, coded.settings.set_tx_power_dbm) == ("coded-s8", -8)
    assert coded.criteria("sensitivity_dbm", coded.settable, "dBm").max == -82
    assert plan("ble-dtm", dtm={"phy": "2M"}).settable["phy"] == "2M"
    assert plan("ble-dtm").settings.set_tx_power_dbm is None


def test_a_values_own_limits_hold_at_that_value_alone(plan):
    phy = 'settings.phy = { nominal = "a", values = { a = {}, b.limits.sensitivity.min = "9 dB" } }\n'
    nominal = plan(OWN + phy + 'console.setup.send = "phy {phy}"')
    least = [p.criteria("sensitivity", p.settable, "dB").min for p in (nominal, nominal.at({"phy": "b"}))]
    assert least == [None, 9]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (CHANNELS, "settings.channel: nothing tells the radio"),
        (TUNES + "settings.chanel.values = [1]", "Did you mean 'channel'"),
        (TUNES + "settings.channel.values = [1]", "has no frequency"),
        (TUNES + CHANNELS.replace("values", "nominal = 1, values"), "differs from a setting's nominal"),
        (TUNES + "settings.frequency_hz.range = { min = 2, max = 1 }", "min no higher than max"),
        ('settings.phy.values.a.words.rate = "1; reboot"', "may hold only"),
        ('settings.phy.values = { a.words.rate = "1", b = {} }', "the same words"),
        ("settings.phy.values.a.route.tx_peak_power = 99", "values.a.route: unknown key"),
        ('settings.phy.values = ["a"]\nconsole.setup.send = "{phy}"', "nominal: this key is required"),
        ("settings = 3", "must be a table"),
    ],
)
def test_a_mistake_in_the_settings_is_named_with_its_file(plan, lines, cause):
    with pytest.raises(InputError, match=f"own.toml.*{cause}"):
        plan(OWN + lines)


@pytest.mark.parametrize("name", ["e310", "e310-stock"])
def test_the_e310s_follow_frequency_and_tx_setting(plan, name):
    link = plan(name).at({"frequency_hz": 5.8e9, "tx_setting": -10}).spec.link
    assert (link.frequency_hz, link.tx_power_dbm) == (5.8e9, -10)

import math
from importlib import import_module

import pytest

from harness import registry
from harness.capabilities.device import DriverContext
from harness.contracts.suite import Suite
from harness.contracts.tape import Playback
from harness.transport.wire_log import Wire
from harness.virtual.emitters import AnalyserInput
from harness.virtual.rails import VirtualRail
from harness.virtual.rf_parts import Attenuation, Contacts
from harness.virtual.rf_source import RfSource
from harness.virtual.signals import SignalSource
from harness.virtual.thermal import ThermalMass
from harness.virtual.world import World


def compensation():
    return {1: lambda times_s: 3.0 * (times_s % 1e-3 < 0.5e-3)}


SCOPE = {"trigger_timeout": 0.05}
UNATTACHED = {
    "hmc624": (Attenuation, {}),
    "minicircuits-rcdat": (Attenuation, {}),
    "keysight-e36312a": (dict, {}),
    "rigol-dp832": (dict, {}),
    "rs-hmp4040": (dict, {}),
    "siglent-spd3303x": (dict, {}),
    "scpi-supply": (
        dict,
        {
            "emulated": "rs-hmp4040",
            "table": import_module("instruments.supplies").__path__[0] + "/rs_hmp4040.toml",
        },
    ),
    "keysight-34465a": (VirtualRail, {}),
    "nordic-ppk2": (VirtualRail, {}),
    "keysight-u2000": (lambda: lambda: -math.inf, {}),
    "rs-fsv": (AnalyserInput, {"model": "FSV-30"}),
    "tinysa-ultra": (AnalyserInput, {"settle": None, "scans": 4}),
    "rigol-ds1000z": (compensation, SCOPE),
    "keysight-infiniivision": (compensation, SCOPE),
    "rigol-dg1022z": (SignalSource, {}),
    "rs-smb100a": (SignalSource, {}),
    "rs-smbv100a": (RfSource, {}),
    "scpi-switch": (Contacts, {"states": {"a": ["OPEN:ALL", "CLOS (@1)"], "b": ["OPEN:ALL", "CLOS (@2)"]}}),
    "watlow-f4t": (lambda: ThermalMass(World()), {"min_c": -40, "max_c": 125, "power_output": 1}),
    "scpi-interlock": (lambda: Contacts({1}), {}),
}


def run(rig, name, spoil=lambda made: None, part=None, **changes):
    make_part, settings = UNATTACHED[name]
    made = rig(name, part or make_part(), opened=False, **settings | changes)
    spoil(made)
    return made, list(Suite(made.driver, made.events.__len__).run())


def test_every_driver_of_ours_that_has_a_wire_is_held_to_a_contract():
    ours = {
        n for n, point in registry.installed("instruments").items() if point.module.startswith("instruments.")
    }
    assert ours == UNATTACHED.keys() | {
        "manual-chamber",
        "manual-switch",
        "pymeasure",
        "qcodes",
    }  # the last two in third_party/


@pytest.mark.parametrize("faults", [[], ["as-found"]], ids=["clean", "as-found"])
@pytest.mark.parametrize("name", UNATTACHED)
def test_a_driver_keeps_its_contract_on_its_emulator_and_again_on_the_recording(rig, name, faults):
    made, outcomes = run(rig, name, faults=faults)
    assert len(outcomes) >= 3
    assert [outcome for outcome in outcomes if outcome.result != "pass"] == []
    assert not made.recoveries

    playback = Playback(made.events)
    settings = getattr(made.driver, "settings", None) or made.driver._settings
    again = type(made.driver)(settings, DriverContext(Wire("it", tap=lambda stream: playback)))
    assert list(Suite(again, lambda: playback.position).run()) == outcomes
    assert playback.position == len(made.events)


def deaf_to(header):
    return lambda made: made.emulator.on(header, lambda call: None)


def replacing(method, function):
    return lambda made: setattr(made.driver, method, function)


@pytest.mark.parametrize(
    ("name", "spoil", "complaint"),
    [
        ("keysight-e36312a", deaf_to("OUTPut"), "reads"),
        ("rs-hmp4040", deaf_to("INSTrument:NSELect"), "with only channel 1 on"),
        ("rigol-dp832", replacing("check_setting", lambda *setting: None), "was not refused"),
        ("rigol-dp832", replacing("measure_current", lambda channel: 1 / 0), "ZeroDivisionError"),
        ("hmc624", replacing("set", lambda level: None), "was not refused"),
        ("rigol-dg1022z", deaf_to("SOURce#:APPLy:SINusoid"), "but holds"),
        ("rigol-ds1000z", deaf_to("TRIGger:EDGe:SLOPe"), "no edge at 0 s"),
        (
            "keysight-infiniivision",
            lambda made: made.emulator.cables.update({1: 2.5}),
            "square wave goes from",
        ),
        ("keysight-u2000", replacing("range_dbm", (-200, 20)), "gave a number"),
        ("keysight-34465a", replacing("measure_current", lambda: 1e-3), "it reads 0.001 A"),
        ("scpi-interlock", replacing("is_closed", lambda: False), "reads as open"),
    ],
)
def test_a_contract_fails_a_driver_or_an_instrument_that_misbehaves(rig, name, spoil, complaint):
    failures = [outcome.detail for outcome in run(rig, name, spoil)[1] if outcome.result == "fail"]
    assert complaint in " ".join(failures)


def test_a_load_left_on_a_supply_fails_its_contract_and_is_left_unpowered(rig):
    rail = VirtualRail(lambda: 0.03)
    outcomes = run(rig, "keysight-e36312a", part={2: rail})[1]
    assert any("Is something connected?" in outcome.detail for outcome in outcomes)
    assert not rail.on


def test_what_a_generator_lacks_is_a_skip(rig):
    outcomes = run(rig, "rs-smb100a", pulse_options=False)[1]
    assert [(o.check, o.result) for o in outcomes if o.result != "pass"] == [("it plays bursts", "skip")]

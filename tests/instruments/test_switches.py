import pytest

from harness.capabilities.device import DriverContext
from harness.contracts.suite import Suite
from harness.errors import InputError, RackError, Unavailable
from harness.transport.wire_log import Wire
from harness.virtual.rf_parts import Contacts
from instruments.switches.manual_switch import ManualSwitch

STATES = {"lola": ["ROUT:OPEN:ALL", "ROUT:CLOS (@1,3)", "*OPC?"], "e310": ["ROUT:OPEN:ALL", "ROUT:CLOS (@2)"]}


def manual(ask):
    return ManualSwitch(
        ManualSwitch.Settings(states={"a": "Plug in A.", "b": "Plug in B."}),
        DriverContext(Wire("sw"), ask=ask),
    )


def test_a_state_closes_its_contacts_and_no_others(rig):
    switch = rig("scpi-switch", contacts := Contacts(), states=STATES).driver
    switch.select("lola")
    assert contacts.closed == {1, 3}
    switch.select("e310")
    assert contacts.closed == {2}
    with pytest.raises(InputError, match="Did you mean 'lola'"):
        switch.select("lolla")


def test_a_refused_command_is_an_error_unless_the_switch_has_no_error_queue(rig):
    with pytest.raises(RackError, match="-113"):
        rig("scpi-switch", Contacts(), states={"a": ["BOGUS"]}).driver.select("a")
    made = rig("scpi-switch", Contacts(), states={"a": ["BOGUS"]}, error_queue=False)
    made.driver.select("a")
    assert made.sent() == ["*IDN?", "BOGUS"]


def test_a_command_in_the_bench_file_is_one_line(rig):
    with pytest.raises(InputError, match=r"states.a.0: .* not one line"):
        rig("scpi-switch", Contacts(), states={"a": ["CLOS (@1)\n*RST"]})


def test_the_operator_is_asked_once_for_each_change():
    switch = manual((asked := []).append)
    for state in "aab":
        switch.select(state)
    assert asked == ["sw, a: Plug in A.", "sw, b: Plug in B."]
    assert {outcome.result for outcome in Suite(switch, lambda: 0).run()} == {"pass"}


def test_a_manual_switch_with_no_operator_is_unavailable():
    with pytest.raises(Unavailable, match="unattended"):
        manual(None).select("a")


def test_any_reply_but_the_stated_one_is_an_open_door(rig):
    made = rig("scpi-interlock", door := Contacts({1}))
    assert made.driver.is_closed()
    door.closed.clear()
    assert not made.driver.is_closed()
    made.emulator.on("DIGital:INPut?", lambda call: "?")
    assert not made.driver.is_closed()

import pytest

from harness.config.plan import read_plan

BENCH = """
name = "energy"
[instruments.kit]
driver = "nordic-ppk2"
address = "/dev/null"
[instruments.supply]
driver = "rigol-dp832"
address = "TCPIP::127.0.0.1::5555::SOCKET"
[duts.node]
profile = "coin-cell"
tx.address = "COM3"
"""
CYCLE = "power.duty_cycles.mine"


def plan_with(tmp_path, lines):
    (path := tmp_path / "bench.toml").write_text(BENCH + lines, encoding="utf-8")
    return read_plan(path)


def cycle(states, more=""):
    return f'{CYCLE} = {{ period = "2 s", states = {{ {states} }}{more} }}'


def test_times_shares_and_a_remainder_fill_the_period(tmp_path):
    plan = plan_with(tmp_path, cycle('tx = "20 ms", sniff = "4 %", sleep = "remainder"'))
    shares = plan.duts["node"].spec.power.duty_cycles["mine"].shares
    assert (plan.problems, shares) == ([], pytest.approx({"tx": 0.01, "sniff": 0.04, "sleep": 0.95}))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (cycle('tx = "1 %", sleep = "98.99 %"'), f"{CYCLE}: its states add up to 99.99 %"),
        (cycle('tx = "3 s", sleep = "remainder"'), "add up to 150 %"),
        (cycle('tx = "remainder", sleep = "remainder"'), "only one state"),
        (cycle('tx = "-1 s", sleep = "3 s"'), "in states.tx, it cannot be negative"),
        (cycle('sleep = "1"'), "needs a unit"),
        (cycle('sleep = "2 V"'), "cannot be expressed in s"),
        (cycle('slep = "2 s"'), f"{CYCLE}.states: there is no state 'slep'. Did you mean 'sleep'?"),
        (cycle('sleep = "2 s"', ", events = { pakket = 1 }"), "Did you mean 'packet'?"),
        ('power.states = ["doze"]', "power.states: there is no state 'doze'"),
        ("power.state.tx.transmits = false", "the link is always up in tx"),
        ('power.state.shelf.leave_by = "reset"', "add console.wake.shelf"),
        ('power.state.rx.leave_by = "power-cycle"', "console.states.rx"),
        ('console.wake.nap.send = "x"', "console.wake: there is no state 'nap'"),
        ('console.events.beep.send = "x"', "add [power.events.beep]"),
        ('power.events.beep.duration = "1 ms"', "either packets, or steps in console.events.beep"),
        ("power.events.packet.transmits = false", "sends packets transmits"),
        ('power.events.report.rests_in = "nap"', "report.rests_in: there is no state"),
        ('power.events.report.rails = ["cel"]', "Did you mean 'cell'?"),
        ('limits.event_energy = { when.event = "raport", max = 1 }', "Did you mean 'report'?"),
        ('limits.current = { when.state = "slep", max = 1 }', "Did you mean 'sleep'?"),
        ('tx.rails.cell = { supply = "supply", meter = "kit" }', 'Give it mode = "ammeter"'),
        ('tx.rails.cell = { supply = "kit", current_limit = "1 A" }', "must be 0 to 0.6 A"),
    ],
)
def test_a_mistake_in_states_events_or_duty_cycles_is_named_with_its_place(tmp_path, lines, cause):
    (problem,) = plan_with(tmp_path, lines).problems
    assert cause in problem and "bench.toml" in problem

"""`doctor --try`: a DUT's own commands, once each, with what their replies matched."""

from collections.abc import Callable, Iterator
from functools import partial

from harness.bench.dut import Dut
from harness.capabilities.dut import Narrates, PowerStates, Thermometer
from harness.doctor.diagnosis import Diagnosis
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.measure.link import signal_for_level

PACKETS = 100
LONGEST_S = 5.0  # of air time, on a slow link
LINE_START, LINE_END = 70, 30  # the characters that are shown of a long line. Its end has the values read


def rehearse(dut: Dut) -> Iterator[Diagnosis]:
    heard: list[str] = []
    shown: set[str] = set()
    if isinstance(dut.driver, Narrates):
        dut.driver.narrate(heard.append)
    for name, action in _actions(dut):
        try:
            result = action()
            finding = Diagnosis("ok", f"{dut.name}, {name}" + ("" if result is None else f": {result}"))
        except Unavailable as error:
            finding = Diagnosis("note", f"{dut.name}, {name}: {error}")
        except (RackError, DutError, InputError) as error:
            finding = Diagnosis("problem", f"{dut.name}, {name}: {error}")
        lines = list(dict.fromkeys(heard))
        if finding.state != "problem":  # a problem gets every line, in full
            lines = [line for line in dict.fromkeys(map(_shortened, lines)) if line not in shown]
            shown.update(lines)
        yield Diagnosis(finding.state, "\n".join([finding.text, *lines]))
        heard.clear()


def _shortened(line: str) -> str:
    short = f"{line[:LINE_START]} ... {line[-LINE_END:]}"
    return min(line, short, key=len)


def _set_up(dut: Dut) -> None:
    dut.identify()


def _temperatures(thermometer: Thermometer) -> str:
    readings = thermometer.read_temperatures().items()
    return ", ".join(f"{sensor} {celsius:.1f} °C" for sensor, celsius in readings) or "none to read"


def _actions(dut: Dut) -> Iterator[tuple[str, Callable[[], object]]]:
    driver = dut.driver
    yield "identify and set up", partial(_set_up, dut)
    if isinstance(driver, Thermometer):
        yield "temperature", partial(_temperatures, driver)
    if isinstance(driver, Narrates):
        for end, name in driver.own_commands():
            yield f"command {name}", partial(driver.ask, end, name)
        if dut.has_own_commands:
            dut.forget_own_commands()
            yield "set up again", partial(_set_up, dut)
    if (link := dut.spec.link) and dut.plan.has_packet_link:
        packets = min(PACKETS, max(link.lock_packets, round(LONGEST_S * link.packet_rate_hz)))
        yield f"{packets} packets at the least attenuation", partial(_count, dut, packets)
        yield "level", partial(_level, dut)
    if isinstance(driver, PowerStates):
        for state in ("idle", "rx", "tx"):
            yield f"state {state}", partial(_enter, dut, state)


def _count(dut: Dut, packets: int) -> str:
    dut.bench.route_at_least_attenuation(dut)
    dut.driver.count_packets(packets)  # for the receiver to lock
    count = dut.driver.count_packets(packets)
    if count.errors == count.packets:
        raise RackError(
            "none arrives. Check the cables and the pads, and that the profile's setup turns the receiver on."
        )
    return f"{count.errors} of {count.packets} lost"


def _level(dut: Dut) -> str:
    dut.bench.route_at_least_attenuation(dut)
    with signal_for_level(dut.driver):
        return f"{dut.driver.read_level():.1f} dB"


def _enter(dut: Dut, state: str) -> None:
    if dut.spec.link:
        dut.bench.route_at_least_attenuation(dut)
    with dut.driver.in_state(state):
        pass

"""A link between two consoles, or on one board that has both ends."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import ClassVar

from dut_profiles.console.burst import Burst
from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.numbers import Gauge, count_in, read_moving_counters
from dut_profiles.console.own_commands import OwnCommands
from dut_profiles.console.settings import ConsoleSettings, Step, groups_of
from harness.capabilities.dut import DutSetup
from harness.errors import DutError, InputError, RackError, Unavailable, suggest
from harness.formats.toml import Table
from harness.stats.counts import PacketCount

LONGEST_BATCH_S = 10.0  # a hang is noticed, and a batch lost, within this much air time
NOMINAL = 0.9  # a transmitter keeps at least this share of its stated packet rate


class ConsoleLink:
    SECTION: ClassVar[str] = "console"
    Settings: ClassVar[type[Table]] = ConsoleSettings

    def __init__(self, setup: DutSetup) -> None:
        self._settings: ConsoleSettings = setup.settings
        link, names = setup.spec.link, set(setup.spec.ends)
        if setup.spec.route and names not in ({"tx", "rx"}, {"board"}):
            raise InputError("a routed link needs an address for both tx and rx, or for one board.")
        if setup.spec.route and not (self._settings.burst or self._settings.counters):
            raise InputError("a routed link needs console.burst or console.counters in its profile.")
        self._rate_hz = link.packet_rate_hz if link else 1.0
        self.ends = {
            name: ConsoleEnd(name, spec, setup.sites[name], self._settings, link.frequency_hz if link else 0)
            for name, spec in setup.spec.ends.items()
        }
        self._own = OwnCommands(self.ends, self._settings.commands)
        self._burst = Burst(self._settings.burst, self.ends, self._rate_hz, self._wait)
        receiver, level = self.ends.get("rx") or self.ends.get("board"), self._settings.level
        self._level = Gauge(receiver, level, "level") if receiver and level else None

    def count_packets(self, packets: int) -> PacketCount:
        self._own.restore()
        # Half a counter's range leaves room for the packets sent while commands are under way.
        most = max(1, min(2 ** (self._settings.counter_bits - 1), int(LONGEST_BATCH_S * self._rate_hz)))
        count = (
            partial(self._burst.send, device=self._device) if self._settings.burst else self._between_readings
        )
        sent = good = 0
        while sent < packets:
            more_sent, more_good = count(min(packets - sent, most))
            for end in self.ends.values():
                end.check_same_boot()
            if not more_sent or more_good > more_sent:
                raise DutError(f"{self._device}: it reports {more_good} good packets of {more_sent} sent.")
            sent, good = sent + more_sent, good + more_good
        return PacketCount(sent, sent - good)

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        if not self._settings.start:
            raise Unavailable(f"{self._device} cannot send without pause. Add console.start to its profile.")
        self._own.restore()
        if self._level:
            self._level.forget()
        with self._muted_on_error():
            self._run(self._settings.start)
            yield
        self.stay_muted()
        self._run(self._settings.mute)  # it is known to be on, so a batch spends no time on asking

    def read_level(self) -> float:
        if self._level is None:
            raise Unavailable(f"{self._device} gives no received level. Add console.level to its profile.")
        self._own.restore()
        return self._level.read()

    def read_temperatures(self) -> Mapping[str, float]:
        step = self._settings.temperature
        ends = self.ends.values()
        return {e.name: Gauge(e, step, "temperature").read() for e in ends if step and e.takes(step)}

    @contextmanager
    def in_state(self, state: str) -> Iterator[None]:
        steps = next((steps for name, steps in self._settings.states.items() if name == state), None)
        if steps is None:
            raise Unavailable(
                f"{self._device} has no state {state}. Add console.states.{state} to its profile."
            )
        self._own.restore()
        with self._muted_on_error():
            self._run(steps)
            yield
        self.stay_muted()
        for end in self.ends.values():
            end.mute()
        for end in self.ends.values():
            end.check_same_boot()
            end.prepare()
        if self._own.can_restore:  # or else it is the next reading that is refused, since this one was sound
            self._own.restore()

    def ask(self, end: str, name: str) -> Mapping[str, str]:
        for wanted, known in ((end, self.ends), (name, self._settings.commands)):
            if wanted not in known:
                raise InputError(f"{self._device}: its console has no {wanted!r}. {suggest(wanted, known)}")
        return self._own.ask(end, name)

    @property
    def own_commands_sent(self) -> int:
        return self._own.sent

    def forget_own_commands(self) -> bool:
        return self._own.forget()

    def restore_own_commands(self) -> None:
        self._own.restore()

    def stay_muted(self) -> None:
        self._own.muted_since = True

    def own_commands(self) -> list[tuple[str, str]]:
        commands = self._settings.commands.items()
        return [(end.name, name) for name, step in commands for end in self.ends.values() if end.takes(step)]

    def narrate(self, listener: Callable[[str], None]) -> None:
        for end in self.ends.values():
            end.listener = listener

    @property
    def _device(self) -> str:
        return next(iter(self.ends.values())).device.rpartition(".")[0]

    def _between_readings(self, packets: int) -> tuple[int, int]:
        """Counters move between two reads, so they are read in one reply or with the transmitter stopped."""
        counters, bits = self._settings.counters, self._settings.counter_bits
        if numbered := "sent" not in groups_of(counters):
            read = partial(self._read_counters, counters)
            with self.transmitting():
                before = read_moving_counters(read, bits, self._device)
                self._wait(packets)
                after = read_moving_counters(read, bits, self._device)
        else:
            before = self._read_stopped_counters()
            with self.transmitting():
                self._wait(packets)
            after = self._read_stopped_counters()
        sent, good = (
            (after[name] - before[name]) % 2**bits for name in ("sequence" if numbered else "sent", "good")
        )
        # A sequence number stands still while nothing arrives, but those packets were sent all the same. Short
        # of that it is trusted, since the profile's packet rate is only nominal.
        return packets if numbered and sent < NOMINAL * packets else sent, good

    def _read_stopped_counters(self) -> dict[str, int]:
        readings = self._run(self._settings.counters, confirm=True)
        return {name: count_in(readings, name, self._device) for name in ("sent", "good")}

    def _read_counters(self, steps: Iterable[Step]) -> dict[str, str]:
        readings: dict[str, str] = {}
        for step in steps:
            for end in (end for end in self.ends.values() if end.takes(step)):
                readings |= end.ask_until_matched(step).readings if step.groups else end.run(step)
        return readings

    def _wait(self, packets: int) -> None:
        step, seconds = self._settings.wait, packets / self._rate_hz
        if step is None:
            time.sleep(seconds)
        else:
            next(end for end in self.ends.values() if end.takes(step)).run(step, packets, seconds)

    def _run(self, steps: Iterable[Step], *, confirm: bool = False) -> dict[str, str]:
        readings: dict[str, str] = {}
        for step in steps:
            for end in (end for end in self.ends.values() if end.takes(step)):
                readings |= end.run(step, confirm=confirm)
        return readings

    @contextmanager
    def _muted_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            for end in self.ends.values():
                with suppress(RackError, DutError):  # the first error is the one to report
                    end.mute()
            raise

"""A link between two consoles, or on one board that has both ends."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import ClassVar

from dut_profiles.console import words
from dut_profiles.console.burst import Burst
from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.link_times import link_times
from dut_profiles.console.numbers import Gauge, count_in, read_moving_counters
from dut_profiles.console.own_commands import OwnCommands, required_arguments
from dut_profiles.console.packet_level import ask_after_packets
from dut_profiles.console.patterns import ProfileMistake
from dut_profiles.console.power_steps import ConsolePowerSteps
from dut_profiles.console.settings import ConsoleSettings
from dut_profiles.console.step import groups_of
from dut_profiles.console.turns import Turn, burst_turns, require_counters, turns_of
from harness.capabilities.dut import DutSetup
from harness.config.power_spec import STATES
from harness.config.usual_times import LinkTimes
from harness.errors import DutError, InputError, RackError, Unavailable, suggest
from harness.formats.toml import Table
from harness.stats.counts import PacketCount

LONGEST_BATCH_S = 10.0  # a hang is noticed, and a batch lost, within this much air time
LEAST_NUMBERED = 20  # packets in a batch, so that silence means losses, and not a slow transmitter


class ConsoleLink:
    SECTION: ClassVar[str] = "console"
    Settings: ClassVar[type[Table]] = ConsoleSettings
    JOINS_PROFILES: ClassVar[bool] = True
    with_words = staticmethod(words.with_words)
    sends = staticmethod(words.sends)

    def __init__(self, setup: DutSetup) -> None:
        self._settings: ConsoleSettings = setup.settings
        self._tx_settings: ConsoleSettings = setup.tx_settings or setup.settings
        link, names = setup.spec.link, set(setup.spec.ends)
        if setup.spec.route and names not in ({"tx", "rx"}, {"board"}):
            raise InputError("a routed link needs an address for both tx and rx, or for one board.")
        if setup.spec.route and not (self._settings.burst or self._settings.counters):
            raise InputError("a routed link needs console.burst or console.counters in its profile.")
        self._bauds = {name: spec.baud for name, spec in setup.spec.ends.items()}
        self._rate_hz = link.packet_rate_hz if link else 1.0
        self.ends = {
            name: ConsoleEnd(
                name,
                spec,
                setup.sites[name],
                self._tx_settings if name == "tx" else self._settings,
                link.frequency_hz if link else 0,
            )
            for name, spec in setup.spec.ends.items()
        }
        waits = turns_of(self.ends, lambda settings: [settings.wait] if settings.wait else [])
        for end in self.ends.values():
            end.waiter = waits[0][1] if waits else None
        if setup.tx_settings and setup.spec.route and self._settings.counters:
            require_counters(self.ends)
        self._own = OwnCommands(self.ends)
        self.power_steps = ConsolePowerSteps(self.ends)
        self._burst = Burst(burst_turns(self.ends), self._rate_hz, self._wait)
        # With two profiles, the receiver's may need its own steps in order to listen.
        alone = turns_of(self.ends, lambda settings: [step for step in settings.burst if step.stands_alone])
        self._sending_alone = alone if self._tx_settings is self._settings else []
        self._counters = turns_of(self.ends, lambda settings: settings.counters)
        self._counter_bits = min((end.settings.counter_bits for _, end in self._counters), default=32)
        self._is_started = False
        self.level_needs_packets = bool(self._settings.level_packets)
        self._level: Gauge | None = None
        if (rx := self.ends.get("rx") or self.ends.get("board")) and (level := self._settings.level):
            from_packets = partial(ask_after_packets, rx, self.count_packets)
            ask = from_packets if self.level_needs_packets else partial(rx.ask_until_matched, level)
            self._level = Gauge(ask, rx.device, "level")

    def count_packets(self, packets: int) -> PacketCount:
        self._own.restore()
        count = (
            partial(self._burst.send, device=self._device) if self._settings.burst else self._between_readings
        )
        sent = good = 0
        while sent < packets:
            with self._muted_on_error(ProfileMistake):  # after a hiccup, it is the bench that mutes
                more_sent, more_good = count(min(packets - sent, self._most_packets))
            for end in self.ends.values():
                end.check_same_boot()
            if not more_sent or more_good > more_sent:
                raise DutError(f"{self._device}: it reports {more_good} good packets of {more_sent} sent.")
            sent, good = sent + more_sent, good + more_good
        return PacketCount(sent, sent - good)

    def usual_times(self) -> LinkTimes:
        return link_times(self.ends, self._bauds, self._settings)

    def send_uncounted(self, packets: int) -> bool:
        if not self._sending_alone or packets > self._most_packets:
            return False
        self._own.restore()
        with self._muted_on_error(ProfileMistake):
            for step, end in self._sending_alone:
                end.run(step, packets, packets / self._rate_hz)
        return True

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        if not self._tx_settings.start:
            raise Unavailable(f"{self._device} cannot send without pause. Add console.start to its profile.")
        self._own.restore()
        if self._level:
            self._level.forget()
        with self._muted_on_error():
            self._start()
            try:
                yield
            finally:
                self._is_started = False
        self.stay_muted()
        self._stop()

    def read_level(self) -> float:
        if self._level is None:
            raise Unavailable(f"{self._device} gives no received level. Add console.level to its profile.")
        self._own.restore()
        if not (self.level_needs_packets and self._is_started):
            return self._level.read()
        self._stop()
        level_db = self._level.read()
        self._start()
        return level_db

    def read_temperatures(self) -> Mapping[str, float]:
        turns = turns_of(self.ends, lambda settings: [settings.temperature] if settings.temperature else [])
        return {
            end.name: Gauge(partial(end.ask_until_matched, step), end.device, "temperature").read()
            for step, end in turns
        }

    @contextmanager
    def in_state(self, state: str) -> Iterator[None]:
        owner = (
            self._tx_settings if state == "tx" else self._settings if state in STATES else self.power_steps
        )
        if state not in owner.states:
            raise Unavailable(
                f"{self._device} has no state {state}. Add console.states.{state} to its profile."
            )
        self._own.restore()
        with self._muted_on_error(), self.power_steps.held(state):
            yield
        self.stay_muted()
        for end in self.ends.values():
            end.mute()
        for end in self.ends.values():
            end.check_same_boot()
            end.prepare()
        if self._own.can_restore:  # or else it is the next reading that is refused, since this one was sound
            self._own.restore()

    def ask(self, end: str, name: str, **arguments: str | float) -> Mapping[str, str]:
        commands = self.ends[end].settings.commands if end in self.ends else {}
        for wanted, known in ((end, self.ends), (name, commands)):
            if wanted not in known:
                raise InputError(f"{self._device}: its console has no {wanted!r}. {suggest(wanted, known)}")
        return self._own.ask(end, name, arguments)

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
        names = {id(s): name for end in self.ends.values() for name, s in end.settings.commands.items()}
        turns = turns_of(self.ends, lambda settings: list(settings.commands.values()))
        return [(end.name, names[id(step)]) for step, end in turns if not required_arguments(step)]

    def narrate(self, listener: Callable[[str], None]) -> None:
        for end in self.ends.values():
            end.listener = listener

    @property
    def _device(self) -> str:
        return next(iter(self.ends.values())).device.rpartition(".")[0]

    @property
    def _most_packets(self) -> int:
        # Half a counter's range leaves room for the packets sent while commands are under way.
        profiles = (self._settings, self._tx_settings)
        limits = [2 ** (settings.counter_bits - 1) for settings in profiles]
        limits += [settings.max_batch for settings in profiles if settings.max_batch]
        return max(1, min(*limits, int(LONGEST_BATCH_S * self._rate_hz)))

    def _start(self) -> None:
        self._run(turns_of(self.ends, lambda settings: settings.start))
        self._is_started = True

    def _stop(self) -> None:
        """Stops a transmitter that is known to be on. It asks for the state only if a mute step has `when`."""
        self._is_started = False
        turns = turns_of(self.ends, lambda settings: settings.mute)
        asking = dict.fromkeys(end for step, end in turns if step.when)
        for end in asking:
            end.mute()
        self._run([(step, end) for step, end in turns if end not in asking])

    def _between_readings(self, packets: int) -> tuple[int, int]:
        """Counters move between two reads, so they are read in one reply or with the transmitter stopped."""
        bits = self._counter_bits
        if numbered := "sent" not in groups_of([step for step, _ in self._counters]):
            packets = max(packets, LEAST_NUMBERED)
            with self.transmitting():
                before = read_moving_counters(self._read_counters, bits, self._device)
                self._wait(packets)
                after = read_moving_counters(self._read_counters, bits, self._device)
        else:
            before = self._read_stopped_counters()
            with self.transmitting():
                self._wait(packets)
            after = self._read_stopped_counters()
        sent, good = (
            (after[name] - before[name]) % 2**bits for name in ("sequence" if numbered else "sent", "good")
        )
        # A sequence number stands still while nothing arrives. Only then is the nominal packet rate used.
        return packets if numbered and not sent else sent, good

    def _read_stopped_counters(self) -> dict[str, int]:
        readings = self._run(self._counters, confirm=True)
        return {name: count_in(readings, name, self._device) for name in ("sent", "good")}

    def _read_counters(self) -> dict[str, str]:
        readings: dict[str, str] = {}
        for step, end in self._counters:
            readings |= end.ask_until_matched(step).readings if step.groups else end.run(step)
        return readings

    def _wait(self, packets: int) -> None:
        end = next(iter(self.ends.values()))
        (end.waiter or end).pause(packets / self._rate_hz, packets)

    def _run(self, turns: Iterable[Turn], *, confirm: bool = False) -> dict[str, str]:
        readings: dict[str, str] = {}
        for step, end in turns:
            readings |= end.run(step, confirm=confirm)
        return readings

    @contextmanager
    def _muted_on_error(self, kind: type[BaseException] = BaseException) -> Iterator[None]:
        try:
            yield
        except kind:
            for end in self.ends.values():
                with suppress(RackError, DutError):  # the first error is the one to report
                    end.mute()
            raise

"""What one command, one reading and one batch of packets take on a bench, going by its file and profiles."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, Protocol, runtime_checkable

from harness.capabilities.dut import AdjustableGain
from harness.config import usual_times as usual
from harness.config.dut_plan import DutPlan
from harness.config.dut_spec import EndSpec
from harness.config.link_spec import LinkSpec
from harness.config.plan import BenchPlan
from harness.config.usual_times import LinkTimes
from harness.errors import InputError, RackError
from harness.measure.iq.host_link import LEAST_PACKETS, HostLink
from harness.measure.link_model import LinkModel
from harness.reference.curves import packet_error_rate

USUAL_LEVELS_DB = tuple(step / 2 for step in range(64))
USUAL_PACKET_BITS = 256  # of the FSK curve that stands in where a profile names none
SHORT_EXCHANGE_BYTES = 20
IQ_SAMPLE_BYTES, IQ_BYTES_PER_S = 4, 20e6
IQ_BATCH_COMMANDS, IQ_LEVEL_COMMANDS = 55, 45  # to set the radios up, and to open and close their buffers
GENERATOR_COMMANDS = 12  # that set a tone or start a waveform
SET_UP_COMMANDS = 8  # that identify a board, mute it and set it up


@runtime_checkable
class KnowsItsTimes(Protocol):
    """A DUT's driver that can tell from its profile what its commands take."""

    def usual_times(self) -> LinkTimes: ...


@dataclass(frozen=True)
class RackCosts:
    plan: BenchPlan

    def wait_s(self, stated_s: float, usual_s: float) -> float:
        """The stated wait. On a virtual rack, whose bench file states none, the emulators count the usual one."""
        return stated_s + usual_s * bool(self.plan.spec.virtual)

    def query_s(self, instrument: str | None) -> float:
        return usual.LAN.turn_s + self._command_s(instrument)

    def set_s(self, instrument: str | None) -> float:
        """A setting, and the look at the error queue that follows it."""
        return self.query_s(instrument) + self._command_s(instrument)

    def settle_s(self, instrument: str | None, usual_s: float = usual.SETTLE_S) -> float:
        return self.wait_s(self.setting(instrument, "settle_s", 0.0), usual_s)

    def play_s(self, generator: str | None) -> float:
        """To set a generator, switch it on, let it settle, and later switch it off."""
        return GENERATOR_COMMANDS * self.set_s(generator) + self.settle_s(generator)

    def setting(self, instrument: str | None, key: str, default: float) -> float:
        found = self.plan.instruments.get(instrument or "")
        stated = getattr(found.settings, key, None) if found else None
        return default if stated is None else float(stated)

    def _command_s(self, instrument: str | None) -> float:
        found = self.plan.instruments.get(instrument or "")
        pace_s = self.setting(instrument, "pace_s", 0.0) or getattr(found and found.driver, "pace_s", 0.0)
        return max(usual.SCPI_COMMAND_S, pace_s)


@dataclass(frozen=True)
class DutCosts(RackCosts):
    dut: DutPlan

    @property
    def link(self) -> LinkSpec:
        assert self.dut.spec.link
        return self.dut.spec.link

    @cached_property
    def times(self) -> LinkTimes:
        driver, spec = self.dut.driver, self.dut.spec
        if isinstance(driver, KnowsItsTimes):
            times = driver.usual_times()
        elif isinstance(driver, HostLink):
            times = self._iq_times(driver)
        else:  # it starts and stops each end
            command_s = self._command_to_a_board_s()
            times = LinkTimes(command_s, batch_s=2 * len(spec.ends) * command_s, reads_level=False)
        if spec.source:
            times = replace(times, batch_s=times.batch_s + self.play_s(spec.source.instrument))
        if spec.link and spec.link.batch_time_s:
            stated_s = spec.link.batch_time_s  # long replies, which a transmitter's state has too
            times = replace(
                times, batch_s=max(times.batch_s, stated_s), keying_s=max(times.keying_s, stated_s / 2)
            )
        return times

    @cached_property
    def levels_db(self) -> tuple[float, ...]:
        """The attenuator's levels, or the usual ones if they are not known before it is opened."""
        found, driver = self.plan.instruments.get(self._attenuator or ""), self.dut.driver
        with suppress(AttributeError, InputError, RackError):  # some tell them only once they are open
            own = driver.gain_attenuator() if isinstance(driver, AdjustableGain) and not found else None
            if len(levels_db := tuple(getattr(found.driver if found else own, "levels", ()))) > 1:
                return levels_db
        return USUAL_LEVELS_DB

    @cached_property
    def per_beyond(self) -> Callable[[float], float]:
        """The error rate at so many dB of attenuation beyond the target's."""
        model = self.link.model
        curve = (
            model.per_at_snr() if model else partial(packet_error_rate, "fsk", packet_bits=USUAL_PACKET_BITS)
        )
        snr_db = LinkModel(curve, None).snr_for(self.link.target_per)
        return cache(lambda beyond_db: float(curve(snr_db - beyond_db)))

    @property
    def move_s(self) -> float:
        """The time to set the attenuator."""
        if "move_time_s" in self.link.model_fields_set and not self.plan.spec.virtual:
            return self.link.move_time_s
        if not self._attenuator:
            return 0.0
        return self.query_s(self._attenuator) + self.settle_s(self._attenuator, usual.ATTENUATOR_SETTLE_S)

    @property
    def attempt_s(self) -> float:
        """The check of the attenuator's rail that follows a reading."""
        found = self.plan.instruments.get(self._attenuator or "")
        return self.query_s(found.rail.supply) if found and found.rail else 0.0

    @property
    def route_s(self) -> float:
        switches = self.dut.spec.route.switches if self.dut.spec.route else {}
        return sum(3 * self.set_s(switch) + self.settle_s(switch) for switch in switches)

    @property
    def ready_s(self) -> float:
        """The check of the boards' rails before each test."""
        supplies = [next(iter(end.rails.values())).supply for end in self._fed_ends]
        return sum(2 * self.query_s(supply) + usual.SUPPLY_READING_S for supply in supplies)

    @property
    def set_up_s(self) -> float:
        logins_s = usual.SSH_LOGIN_S * sum(map(_is_linux, self._ends))
        return logins_s + (self.times.set_up_s or SET_UP_COMMANDS * len(self._ends) * self.times.command_s)

    @property
    def power_up_s(self) -> float:
        """The time to power the boards and set them up. It leaves out `boot_s`, since boards boot at the same time."""
        rails_s = sum(
            SET_UP_COMMANDS * self.set_s(rail.supply) + self.settle_s(rail.supply) + end.rail_delay_s
            for end in self._ends
            for rail in end.rails.values()
        )
        return rails_s + self.set_up_s + usual.BOOT_S * sum(bool(end.rails) for end in self._ends)

    @property
    def boot_s(self) -> float:
        own_s = usual.PLUTO_BOOT_S if isinstance(self.dut.driver, HostLink) else 0.0
        return max((usual.LINUX_BOOT_S if _is_linux(end) else own_s for end in self._fed_ends), default=0.0)

    @property
    def halt_s(self) -> float:
        halts_s = (
            self.wait_s(end.halt_time_s, usual.LINUX_HALT_S * _is_linux(end)) for end in self._fed_ends
        )
        return max(halts_s, default=0.0)

    @property
    def _ends(self) -> list[EndSpec]:
        return list(self.dut.spec.ends.values())

    @property
    def _fed_ends(self) -> list[EndSpec]:
        return [end for end in self._ends if end.rails]

    @property
    def _attenuator(self) -> str | None:
        return self.dut.spec.route.attenuator if self.dut.spec.route else None

    def _command_to_a_board_s(self) -> float:
        baud = min((end.baud for end in self._ends), default=usual.USUAL_BAUD)
        return usual.uart_exchange_s(SHORT_EXCHANGE_BYTES, baud)

    def _iq_times(self, driver: HostLink[Any]) -> LinkTimes:
        packet_bytes = IQ_SAMPLE_BYTES * driver.modem.packet_samples
        if any(map(_is_linux, self._ends)):  # each end starts a program, and a file holds its samples
            command_s, start_s = (
                usual.SSH_COMMAND_S,
                usual.PROGRAM_START_S + SET_UP_COMMANDS * usual.SSH_COMMAND_S,
            )
            batch_s, level_s, copy_s = 2 * start_s, start_s, packet_bytes / usual.COPY_BYTES_PER_S
        else:
            command_s, copy_s = usual.IIO.turn_s, packet_bytes / IQ_BYTES_PER_S
            batch_s, level_s = IQ_BATCH_COMMANDS * command_s, IQ_LEVEL_COMMANDS * command_s
        level_s += driver.modem.packets * (copy_s + 1 / self.link.packet_rate_hz)
        return LinkTimes(
            command_s,
            batch_s,
            packet_s=copy_s,
            level_s=level_s,
            keying_s=batch_s / 2,
            least_packets=LEAST_PACKETS,
        )


def _is_linux(end: EndSpec) -> bool:
    return (end.address or "").startswith("ssh://")

"""Clears the modes that tie a supply's channels together, without changing an output that is not ours."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from harness.capabilities.instruments import ReportsModes, Supply, SupplyMode
from harness.config.plan import BenchPlan
from harness.errors import RackError
from harness.transport.port import TransportError
from harness.transport.wire_log import Wire


@dataclass(frozen=True)
class SupplyModes:
    """The modes of one supply. If it cannot report them, it is assumed to have none."""

    supply: Supply
    wire: Wire
    named: frozenset[int]  # the channels that the bench file names
    stay_powered: frozenset[int]

    def require_none(self, channels: Collection[int]) -> None:
        """Clears every mode that acts on these channels, or raises RackError. Other rails may go off for this."""
        if not (modes := self._acting_on(channels)):
            return
        for mode in modes:  # every refusal comes before the first change
            if not mode.clear:
                raise RackError(f"{self._describe(mode)} Switch that off at the supply.")
            if kept := self._kept(self._live(mode.disturbs)):
                raise RackError(
                    f"{self._describe(mode)} Clearing that could change {kept}. Clear it at the supply."
                )
        for mode in sorted(modes, key=lambda mode: bool(mode.disturbs)):
            self._switch_off_together(mode, self._live(mode.disturbs))
            self._clear(mode)
        for mode in self._acting_on(channels):
            raise RackError(f"{self._describe(mode)} It stayed on when told to go off.")

    def switch_off(self, channel: int) -> None:
        """Switches the channel off. If that could change an output that is not ours, raises RackError instead."""
        try:
            modes = self._clear_harmless(channel)
        except TransportError:
            raise
        except RackError as error:  # switch it off even if its modes are unknown
            self.wire.note(f"before switching off: {error}")
            modes = []
        if not modes:
            self.supply.set_output(channel, False)
        elif self._live([channel]):  # if it is off already, the command would only change its neighbours
            for mode in modes:
                if kept := self._kept(self._live(mode.channels - {channel})):
                    raise RackError(
                        f"{self._describe(mode)} Channel {channel} is still on, since switching it off "
                        f"could change {kept}. Switch it off at the supply."
                    )
            for mode in modes:
                self._switch_off_together(mode, self._live(mode.channels))

    def _clear_harmless(self, channel: int) -> list[SupplyMode]:
        """Clears the channel's modes whose clearing changes no output. Returns the modes that are left."""
        modes = self._acting_on([channel])
        harmless = [mode for mode in modes if mode.clear and not mode.disturbs]
        for mode in harmless:
            try:
                self._clear(mode)
            except TransportError:
                raise
            except RackError as error:
                self.wire.note(str(error))
        return self._acting_on([channel]) if harmless else modes

    def _acting_on(self, channels: Collection[int]) -> list[SupplyMode]:
        modes = self.supply.active_modes() if isinstance(self.supply, ReportsModes) else ()
        return [mode for mode in modes if not mode.channels.isdisjoint(channels)]

    def _clear(self, mode: SupplyMode) -> None:
        assert mode.clear
        self.wire.note(f"switching off {mode.name}, found on for {_channels(mode.channels)}")
        mode.clear()

    def _switch_off_together(self, mode: SupplyMode, channels: Iterable[int]) -> None:
        """Switches these channels off, the lowest tied one first. In series, an SPD3303X ignores channel 2."""
        for channel in sorted(channels, key=lambda channel: (channel not in mode.channels, channel)):
            self.supply.set_output(channel, False)

    def _live(self, channels: Iterable[int]) -> list[int]:
        assert isinstance(self.supply, ReportsModes)
        return [channel for channel in sorted(channels) if self.supply.is_on(channel)]

    def _kept(self, live: Iterable[int]) -> str:
        """Names the first of these channels that must keep its state. Empty if there is none."""
        for channel in live:
            if channel not in self.named:
                return f"channel {channel}, which is on and which the bench file does not name"
            if channel in self.stay_powered:
                return f"channel {channel}, which is on and feeds a board marked stay_powered"
        return ""

    def _describe(self, mode: SupplyMode) -> str:
        return f"{self.wire.device}: {mode.name} is on for {_channels(mode.channels)}."


def modes_of(plan: BenchPlan, name: str, supply: Supply) -> SupplyModes:
    ends = [end for dut in plan.duts.values() for end in dut.spec.ends.values()]
    staying = [rail for end in ends if end.stay_powered for rail in end.rails.values()]
    return SupplyModes(
        supply,
        Wire(f"instruments.{name}", plan.log),
        frozenset(rail.channel for _, rail in plan.rail_specs() if rail.supply == name),
        frozenset(rail.channel for rail in staying if rail.supply == name),
    )


def unanswered(plan: BenchPlan) -> list[str]:
    """A warning for each mode that a supply was asked about, and did not report."""
    return [
        f"instruments.{name}: it does not say whether this is on: {mode}. Check that at the supply."
        for name, instrument in plan.instruments.items()
        if isinstance(instrument.driver, ReportsModes)
        for mode in sorted(instrument.driver.unanswered_modes)
    ]


def _channels(channels: Collection[int]) -> str:
    *first, last = map(str, sorted(channels))
    return f"channels {', '.join(first)} and {last}" if first else f"channel {last}"

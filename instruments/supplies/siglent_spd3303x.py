"""The Siglent SPD3303X's two settable channels."""

from harness.errors import RackError
from instruments.supplies.scpi_supply import TableSupply
from instruments.supplies.table import Condition

MODE_BITS = 0b1100_1000  # of its status word: the two timers, and series or parallel


class SiglentSpd3303x(TableSupply):
    """It has no protection, and in series or parallel one channel's voltage reaches the other's rail."""

    table_file = "siglent_spd3303x.toml"
    _seen_in_no_mode = False  # by its last status word, which every change of an output reads

    def before_setting(self, channel: int) -> None:
        for mode in [] if self._seen_in_no_mode else self.active_modes():
            if channel in mode.channels:
                raise RackError(f"{self.device}: {mode.name} is on, so nothing was set. Switch it off.")

    def configure(self, channel: int, voltage_v: float, current_limit_a: float, max_voltage_v: float) -> None:
        super().configure(channel, voltage_v, current_limit_a, max_voltage_v)
        if self.output_state(channel) == "fault":
            raise RackError(f"{self.device}: its channels are in series or parallel. Make them independent.")

    def ask(self, condition: Condition, channel: int) -> tuple[bool, str]:
        holds, word = super().ask(condition, channel)
        self._seen_in_no_mode = not int(word, 16 if "x" in word.lower() else 10) & MODE_BITS
        return holds, word

    def close(self) -> None:
        self._seen_in_no_mode = False
        super().close()

"""The `power` table of a profile: what its rails feed, and how long to watch them."""

from typing import Literal

from pydantic import Field

from harness.formats.quantities import Joules, Seconds
from harness.formats.toml import Table

State = Literal["idle", "rx", "tx"]
STATES: tuple[State, ...] = ("idle", "rx", "tx")


class PowerSpec(Table):
    scope: Literal["chip rails", "whole-board input"] = "whole-board input"
    """What the rails' total covers. The report says so beside every ratio."""
    states: list[State] = Field(default_factory=lambda: list(STATES), min_length=1)
    """The states to measure, where the driver can hold the board in one."""
    resting_state: State = "idle"
    """What the board is doing once it is up, where the driver cannot change that."""
    battery_j: Joules = Field(37 * 3600, gt=0)
    """The battery that battery life is given for, such as "37 Wh"."""
    settle_timeout_s: Seconds = Field(30, gt=0)
    """The longest that the currents may take to settle in a state."""
    sample_interval_s: Seconds = Field(0.05, ge=0)
    """The pause between readings. A supply's meter gives the same one again if it is asked sooner."""
    capture_s: Seconds = Field(0.05, gt=0, le=60)
    """How long a meter in a rail follows the current."""
    capture_interval_s: Seconds = Field(20e-6, gt=0)
    """How often it reads meanwhile."""

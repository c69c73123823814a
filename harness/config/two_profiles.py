"""A link whose transmitter has a profile of its own: which keys come from that, and which from the receiver's."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from harness.config.axis_names import CHANNEL, FREQUENCY, PHY, TX_SETTING, AxisValues
from harness.config.overlays import table_at
from harness.config.tuning import RadioTuning, Tuner
from harness.errors import InputError
from harness.formats.quantities import parse_quantity
from harness.formats.toml import Steps

FROM_TRANSMITTER = ("packet_rate", "tx_power")  # of the table `link`


def from_transmitter(steps: list[str | int]) -> bool:
    """Whether the key at this place comes from the transmitter's profile."""
    return steps[:1] == ["tx"] or (steps[:1] == ["link"] and any(key in steps for key in FROM_TRANSMITTER))


def joined(receiver: dict[str, Any], transmitter: dict[str, Any]) -> dict[str, Any]:
    """One profile from the two, but for the driver's own table."""
    profile = receiver | {"tx": transmitter.get("tx", {})}
    if "link" in receiver:
        kept = {
            key: value for key, value in table_at(receiver, "link").items() if key not in FROM_TRANSMITTER
        }
        profile["link"] = kept | {
            k: v for k, v in table_at(transmitter, "link").items() if k in FROM_TRANSMITTER
        }
    return profile


def require_pair(receiver: dict[str, Any], transmitter: dict[str, Any], table: dict[str, Any]) -> None:
    """`table` is the bench file's."""
    if "board" in receiver or "board" in transmitter or "board" in table:
        raise InputError("a profile with a [board] table is one board, and cannot be joined with another.")
    if "frequency" in table_at(table, "link") or any(
        "nominal" in table_at(table, "settings", a) for a in (FREQUENCY, CHANNEL)
    ):
        return
    stated = [table_at(profile, "link").get("frequency") for profile in (transmitter, receiver)]
    frequencies_hz = set()
    for frequency in filter(None, stated):
        with suppress(ValueError):  # the receiver's is reported when its table is checked
            frequencies_hz.add(parse_quantity(frequency, "Hz"))
    if frequencies_hz and max(frequencies_hz) - min(frequencies_hz) >= 1:
        raise InputError(
            f"this profile sends at {stated[0]}, and the receiver's listens at {stated[1]}. If both can be "
            "tuned, set link.frequency here. Otherwise change the channel in a copy of one."
        )


class JoinedTuner:
    """The channels are the receiver's, and the Tx setting is the transmitter's. Both must have a PHY."""

    def __init__(
        self,
        receiver: dict[str, Any],
        transmitter: dict[str, Any],
        table: dict[str, Any],
        driver_class: Any,
        blame: Callable[[Steps], str],
        blame_transmitter: Callable[[Steps], str],
    ) -> None:
        settings, link, section = table_at(table, "settings"), table_at(table, "link"), driver_class.SECTION
        rx_table = table | {"link": {key: v for key, v in link.items() if key not in FROM_TRANSMITTER}}
        if TX_SETTING in settings:
            rx_table["settings"] = {axis: v for axis, v in settings.items() if axis != TX_SETTING}
        self._rx = Tuner(receiver, rx_table, driver_class, ["rx"], blame)
        nominal = self._rx.at({})
        tx_table: dict[str, Any] = {
            "link": {key: v for key, v in link.items() if key in FROM_TRANSMITTER},
            "settings": {axis: v for axis, v in settings.items() if axis == TX_SETTING},
            section: table_at(table, "tx", section),
        }
        if FREQUENCY in nominal.words:
            tx_table["link"]["frequency"] = float(nominal.words[FREQUENCY])
        if "nominal" in table_at(settings, PHY):
            tx_table["settings"][PHY] = {"nominal": settings[PHY]["nominal"]}

        def blame_either(steps: Steps) -> str:
            is_the_benchs = len(steps) > 1 and steps[1] in table_at(table, str(steps[0]))
            return (blame if is_the_benchs else blame_transmitter)(steps)

        self._tx = Tuner(transmitter, tx_table, driver_class, ["tx"], blame_either)
        same_phy = nominal.values.get(PHY) == self._tx.at({}).values.get(PHY)
        shared = {FREQUENCY, CHANNEL} if FREQUENCY in self._tx.settable else set()
        self.settable = [axis for axis in self._rx.settable if axis in shared or (axis == PHY and same_phy)]
        self.settable += [TX_SETTING] if TX_SETTING in self._tx.settable else []
        self.settings = {
            axis: (self._tx if axis == TX_SETTING else self._rx).settings[axis] for axis in self.settable
        }

    def at(self, wanted: AxisValues) -> RadioTuning:
        rx = self._rx.at({axis: value for axis, value in wanted.items() if axis != TX_SETTING})
        tx_wanted = {axis: value for axis, value in wanted.items() if axis != CHANNEL}
        tx = self._tx.at(tx_wanted | ({FREQUENCY: rx.values[FREQUENCY]} if CHANNEL in wanted else {}))
        values = rx.values | {axis: value for axis, value in tx.values.items() if axis == TX_SETTING}
        return RadioTuning(
            {axis: values[axis] for axis in self.settable if axis in values},
            rx.words,
            _joined_changes(rx.under, tx.under),
            _joined_changes(rx.over, tx.over),
            rx.limits,
            tx,
        )


def _joined_changes(receiver: dict[str, Any], transmitter: dict[str, Any]) -> dict[str, Any]:
    link = joined({"link": table_at(receiver, "link")}, transmitter)["link"]
    return receiver | {"link": link} if link or "link" in receiver else receiver

"""What else was different between two runs: firmware, an instrument, a calibration."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from harness.results.history import History
from harness.results.run import Device, Run


class Circumstances:
    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        racks: dict[object, int] = defaultdict(count().__next__)
        states = ((run.calibration, tuple(run.faults), *_devices(run, None).values()) for run in runs)
        self._rack = np.array([racks[state] for state in states])

    def hints(self, history: History) -> NDArray[np.bool_]:
        """Whether anything changed just before each point."""
        changed = np.zeros(len(history.run), dtype=bool)
        for column in (history.firmware, history.calibration, self._rack[history.run]):
            changed[1:] |= column[1:] != column[:-1]
        return changed

    def changed_before(self, history: History, index: int) -> tuple[str, ...]:
        """Sentences about what changed between this point and the series' last value before it."""
        earlier = int(np.flatnonzero(np.isfinite(history.value[:index]))[-1])
        old, new = (self.runs[history.run[i]] for i in (earlier, index))
        dut = history.series.dut
        found = list(_change_text(f"Firmware of {dut}", history.firmware[earlier], history.firmware[index]))
        found += differences(old, new, dut=dut, dut_firmware=not found)
        if old.calibration == new.calibration:
            found += _change_text("The calibration", history.calibration[earlier], history.calibration[index])
        if not found and old.fingerprint and new.fingerprint and old.fingerprint != new.fingerprint:
            found.append("The bench file or a profile changed.")
        return tuple(found)


def differences(old: Run, new: Run, *, dut: str | None = "*", dut_firmware: bool = True) -> Iterator[str]:
    """Sentences about what changed in the rack and in `dut`. "*" stands for every DUT, and None for none."""
    before, after = _devices(old, dut), _devices(new, dut)
    for name in (name for name in before if name in after):  # one that a run did not use has not changed
        was, now = before[name], after[name]
        if was.firmware != now.firmware and (dut_firmware or not name.startswith("duts.")):
            yield from _change_text(f"Firmware of {name}", was.firmware, now.firmware)
        if _hardware(was) != _hardware(now):
            yield from _change_text(name, was.identity, now.identity)
    yield from _change_text("The calibration", old.calibration, new.calibration)
    yield from _change_text("Planted faults", ", ".join(old.faults), ", ".join(new.faults))
    if old.depth and new.depth:
        yield from _change_text("The depth", old.depth, new.depth)
    if "imported" not in (old.status, new.status):
        yield from _change_text("The decision rule", old.rule, new.rule)


def _devices(run: Run, dut: str | None) -> dict[str, Device]:
    return {
        device.name: device
        for device in run.devices
        if dut == "*" or not device.name.startswith("duts.") or f"{device.name}.".startswith(f"duts.{dut}.")
    }


def _hardware(device: Device) -> str:
    """The device's identity without its firmware's version, which it usually repeats."""
    return "".join(device.identity.rsplit(device.firmware, 1)) if device.firmware else device.identity


def _change_text(what: str, old: str | None, new: str | None) -> Iterator[str]:
    if (old or None) != (new or None):
        yield f"{what} went from {old or 'none'} to {new or 'none'}."

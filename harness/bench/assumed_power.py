"""Estimates the Tx power at a corner where no monitor reads it, from the calibration and with more uncertainty."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from harness.bench.dut import Dut
from harness.config.axes import nominal_value
from harness.config.axis_names import IMAGE, SERIAL, SUPPLY, TEMPERATURE
from harness.config.axis_values import shown
from harness.config.calibration_file import RouteCalibration
from harness.stats.uncertainty import Reading

# Standard uncertainties. They are our assumptions, typical of small transceivers.
UNIT_DB = 1.0  # from one unit to another, or to its data sheet
FIRMWARE_DB = 0.5  # for another image or PHY
SETTING_DB, SETTING_SHARE = 0.5, 0.05  # for another Tx setting, and of the step to it
DB_PER_C = 0.012


@dataclass(frozen=True)
class AssumedPower:
    dbm: Reading  # with only the uncertainty that the corner adds to the calibration's
    note: str | None = None


def transmitters_serial(dut: Dut) -> str | None:
    board = dut.boards.get("tx") or dut.boards.get("board")
    return board.identity.serial if board and board.identity else None


def assumed_power(dut: Dut, calibration: RouteCalibration) -> AssumedPower | None:
    """The Tx power at the DUT's corner. None if no power is stated, or none is known for this Tx setting."""
    nominal = dut.bench.plan.duts[dut.name]
    assert dut.spec.link and nominal.spec.link
    now_dbm, then_dbm = dut.spec.link.tx_power_dbm, calibration.nominal_tx_power_dbm
    then_dbm = nominal.spec.link.tx_power_dbm if then_dbm is None else then_dbm
    measured_dbm = then_dbm if calibration.tx_power_dbm is None else calibration.tx_power_dbm
    shift_db = 0.0 if now_dbm is None or then_dbm is None else round(now_dbm - then_dbm, 6)
    is_other_setting = dut.plan.settable.get("tx_setting") != nominal.settable.get("tx_setting")
    if measured_dbm is None or (is_other_setting and not shift_db):
        return None
    changes_db = dict(_changes(dut, calibration))
    if shift_db:
        changes_db[f"a stated power {shift_db:+.3g} dB from it"] = math.hypot(
            SETTING_DB, SETTING_SHARE * shift_db
        )
    u_db = math.hypot(*changes_db.values())
    note = (
        f"The Tx power is carried over from the nominal corner to {', '.join(changes_db)}, which adds a standard "
        f"uncertainty of {u_db:.2f} dB. A monitor would measure it."
    )
    return AssumedPower(Reading(measured_dbm + shift_db, u_systematic=u_db), note if changes_db else None)


def _changes(dut: Dut, calibration: RouteCalibration) -> Iterator[tuple[str, float]]:
    """Yields each difference from the calibrated transmitter, and the uncertainty in dB that it adds."""
    plan = dut.bench.plan
    serial = transmitters_serial(dut) or dut.corner.get(SERIAL)
    if serial and serial != calibration.serial and (calibration.serial or SERIAL in dut.corner):
        yield shown(SERIAL, serial), UNIT_DB
    if IMAGE in dut.corner:
        yield shown(IMAGE, dut.corner[IMAGE]), FIRMWARE_DB
    for axis, now in {**dut.corner, **dut.plan.settable}.items():
        then = nominal_value(plan, axis, plan.duts[dut.name])
        if then is None or now == then:
            continue
        if axis == "phy":
            yield shown(axis, now), FIRMWARE_DB
        elif axis == TEMPERATURE:
            yield shown(axis, now), DB_PER_C * abs(float(now) - float(then))
        elif axis == SUPPLY:  # at most, the amplitude follows the voltage
            yield shown(axis, now), abs(20 * math.log10(float(now) / float(then))) / math.sqrt(3)

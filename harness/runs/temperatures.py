"""The axis temperature_c in a run: soaking before a test, recording what was reached, and checking afterwards."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from harness.bench.climate import Reached
from harness.bench.dut import Dut
from harness.capabilities.dut import Thermometer
from harness.config.axes import ambient_c
from harness.config.axis_names import SERIAL, TEMPERATURE, AxisValues
from harness.errors import DutError, RackError
from harness.results import metric
from harness.results.series import Series

if TYPE_CHECKING:
    from harness.runs.run import RackRun


class Temperatures:
    def __init__(self, run: "RackRun") -> None:
        self._run, self._corners = run, run.bench.corners
        self._spec = run.bench.plan.spec.climate
        self._soaked: set[str] = set()  # the DUTs that are steady at the present temperature
        self._has_seen_ambient = False
        self._corners.climate.on_next_reading = run.stopwatch.count_soak_reading

    def settle(self, dut: Dut, corner: AxisValues) -> None:
        """Returns once the DUT is steady at the corner's temperature, or at ambient if the corner has none."""
        corners = self._corners
        if self._spec is None:
            return
        if TEMPERATURE not in corner and corners.temperature_c is None:
            if not self._has_seen_ambient:  # the last run may have left the chamber hot
                self._run.deadline.allow(self._spec.timeout_s)
                corners.climate.await_ambient(_BoardSensors(dut), self._run.ledger.show_progress)
                self._has_seen_ambient = True
            return
        wanted_c = float(corner.get(TEMPERATURE, self._spec.ambient_c))
        with suppress(RackError):  # then it is soaked again
            corners.require_temperature()
        if corners.temperature_c != wanted_c:
            self._soaked.clear()
        if dut.name not in self._soaked:
            self._note(dut, corner, self._soak(wanted_c, _BoardSensors(dut)))
            self._soaked.add(dut.name)

    def note_sensors(self, dut: Dut) -> None:
        """Records what the DUT's own sensors read now."""
        if isinstance(dut.driver, Thermometer):
            with suppress(RackError, DutError):  # whatever is wrong will show in the DUT's first test
                for sensor, celsius in dut.attempt(dut.driver.read_temperatures).items():
                    self._record(dut, celsius, {"sensor": sensor})

    def return_to_ambient(self) -> None:
        if self._corners.temperature_c not in (None, wanted_c := ambient_c(self._run.bench.plan)):
            self._soak(wanted_c, None)
        self._soaked.clear()

    def require_held(self) -> None:
        """Checks the chamber after a test. If it has left its temperature, voids the test's figures and raises."""
        ledger = self._run.ledger
        try:
            self._corners.require_temperature()
        except RackError as error:
            if ledger.test:
                figures = ledger.series_of(ledger.test[0])
                ledger.void([id for id in figures if not ledger.taken[id].void], str(error))
            raise

    def _soak(self, celsius: float, sensors: "_BoardSensors | None") -> Reached:
        assert self._spec
        self._run.ledger.show_progress(f"soaking at {celsius:g} °C", lasting=True)
        self._run.deadline.allow(self._spec.timeout_s)
        return self._corners.soak(celsius, sensors, self._run.ledger.show_progress)

    def _note(self, dut: Dut, corner: AxisValues, reached: Reached) -> None:
        ledger = self._run.ledger
        for sensor in reached.stuck:
            ledger.warn(
                f"{dut.name}: the sensor {sensor} did not follow the air, so the soak did not use it."
            )
        air = {} if reached.air_c is None else {"air": reached.air_c}
        placed = {axis: corner[axis] for axis in (SERIAL, TEMPERATURE) if axis in corner}
        readings = {**reached.board_c, **air} or {reached.sensor: reached.celsius}  # or the operator's word
        for sensor, celsius in readings.items() if TEMPERATURE in corner else ():
            details = {"soak_s": round(reached.seconds, 1)}
            self._record(dut, celsius, {"sensor": sensor, **placed}, details=details)

    def _record(self, dut: Dut, celsius: float, conditions: AxisValues, **fields: Any) -> None:
        ledger, kind = self._run.ledger, metric.TEMPERATURE
        m = ledger.measurement(
            dut.plan,
            "bench",
            metric=kind.name,
            conditions=conditions,
            value=celsius,
            unit=kind.unit,
            **fields,
        )
        if Series.of(m).id not in ledger.taken:  # a second visit, or a resumed run, keeps the first
            ledger.add(m, kind)


class _BoardSensors:
    """Reads a DUT's sensors during a soak. A silent board gives no reading, and its tests report why."""

    def __init__(self, dut: Dut) -> None:
        self._dut = dut
        self._can_read, self._is_ready = isinstance(dut.driver, Thermometer), False

    def __call__(self) -> Mapping[str, float]:
        try:
            if self._can_read and not self._is_ready:
                self._dut.make_ready()
                self._is_ready = True
            return self._dut.attempt(self._dut.driver.read_temperatures) if self._can_read else {}
        except (RackError, DutError) as error:
            self._dut.bench.check_guard()
            self._dut.wire.note(f"no temperature: {error}")
            self._can_read = False
            return {}

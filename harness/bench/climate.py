"""The climate chamber: brings the boards to a temperature, and checks that they stay there."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from harness.bench.soak import Soak
from harness.capabilities.climate import ClimateChamber
from harness.config.climate_checks import check_temperature
from harness.config.climate_spec import ClimateSpec
from harness.errors import RackError, Unavailable, suggest
from harness.transport.pauses import count_pause
from harness.transport.port import TransportError
from harness.transport.wire_log import Wire

if TYPE_CHECKING:
    from harness.bench.bench import Bench

ReadBoard = Callable[[], Mapping[str, float]]
GUARD_S = 0.25  # how often a pause looks for a stop
MOST_MISSED = 12  # readings in a row. At the usual interval, that outlasts a controller's restart
RESEND_EVERY = 10  # readings, if the air comes no nearer: a restart may have lost the set point


@dataclass(frozen=True)
class Reached:
    celsius: float
    sensor: str  # a board's, or else "air", or "operator" if nothing could be read
    air_c: float | None
    seconds: float
    board_c: Mapping[str, float] = field(default_factory=dict)  # by every working sensor
    stuck: tuple[str, ...] = ()  # the sensors that did not move with the air, and were passed over


class Climate:
    def __init__(self, bench: "Bench") -> None:
        self._bench = bench
        self._set_c: float | None = None  # what this run last asked for
        self.on_next_reading: Callable[[], None] = lambda: None  # called between two readings of a soak

    def check(self, celsius: float) -> None:
        """Raises InputError unless the bench may be set to that temperature. Does no I/O."""
        check_temperature(self._bench.plan, celsius)

    def reach(self, celsius: float, read_board: ReadBoard | None, progress: Callable[[str], None]) -> Reached:
        """Sets the chamber, and returns once the air is there and the boards' sensors are steady.

        What `read_board` raises is passed on. Unavailable if it takes a person, and the run is unattended.
        """
        self.check(celsius)
        spec, began = self._spec, time.monotonic()
        soak, missed, must_set = Soak(spec, celsius), 0, True
        state = "the chamber gave no reading"
        for count in range(1, spec.max_readings + 1):
            self._bench.check_guard()
            try:
                air_c = self._poll(celsius, must_set, reconnect=missed > 0)
            except TransportError:
                if (missed := missed + 1) >= MOST_MISSED:
                    raise
                soak.restart_hold()
                must_set = True
            else:
                missed, board_c = 0, self._read_sensors(read_board)
                soak.add(time.monotonic(), air_c, board_c)
                if (waiting := soak.waiting_for()) is None:
                    return self._reached(soak, celsius, air_c, time.monotonic() - began)
                must_set = count % RESEND_EVERY == 0 and not soak.air_is_coming(RESEND_EVERY)
                state = _described(waiting, air_c, board_c)
                progress(f"going to {celsius:g} °C: {state}")
            if time.monotonic() - began >= spec.timeout_s:
                limit = f"climate.timeout, {spec.timeout_s:g} s"
                break
            self._pause(spec.poll_interval_s)
        else:
            limit = f"climate.max_readings, {spec.max_readings}"
        raise RackError(f"{self._place}: not steady at {celsius:g} °C within {limit}: {state}.")

    def require_at(self, celsius: float) -> None:
        """Reads the air's temperature once. Raises RackError if it has left that set point."""
        air_c = self._chamber.read_temperature()
        if air_c is not None and not abs(air_c - celsius) <= self._spec.window_c:
            raise RackError(
                f"{self._place}: its air is at {air_c:.1f} °C, more than {self._spec.window_c:g} °C "
                f"from the set point of {celsius:g} °C."
            )

    def await_ambient(self, read_board: ReadBoard | None, progress: Callable[[str], None]) -> Reached | None:
        """Waits for ambient, in a run that sets no temperature. Returns None if the chamber is there already.

        A chamber that cannot be read is assumed to be at ambient. If there is an operator, they are asked to set
        it.
        """
        if (spec := self._bench.plan.spec.climate) is None:
            return None
        air_c = self._chamber.read_temperature()
        if air_c is None:
            try:
                self._set(spec.ambient_c)
            except Unavailable:
                progress(f"{self._place} cannot be read, and is taken to be at {spec.ambient_c:g} °C")
        elif not abs(air_c - spec.ambient_c) <= spec.window_c:
            return self.reach(spec.ambient_c, read_board, progress)
        return None

    def leave_at_ambient(self) -> None:
        """Asks the operator to turn a manual chamber back to ambient. The safe state asks no questions."""
        if self._set_c is not None and self._bench.needs_operator(self._spec.chamber):
            self._set(self._spec.ambient_c)

    @property
    def _spec(self) -> ClimateSpec:
        if (spec := self._bench.plan.spec.climate) is None:
            raise Unavailable(
                f"The bench has no climate chamber. Add [climate] to {self._bench.plan.path.name}."
            )
        return spec

    @property
    def _chamber(self) -> ClimateChamber:
        return self._bench.instrument(self._spec.chamber, ClimateChamber)

    @property
    def _place(self) -> str:
        return f"instruments.{self._spec.chamber}"

    def _set(self, celsius: float) -> None:
        self._chamber.set_temperature(celsius)
        self._set_c = celsius

    def _poll(self, celsius: float, must_set: bool, *, reconnect: bool) -> float | None:
        if reconnect:
            self._bench.open_instrument(self._spec.chamber)
        if must_set:
            self._set(celsius)
        air_c = self._chamber.read_temperature()
        if reconnect:
            wire = Wire(self._place, self._bench.plan.log)
            wire.recovered(TransportError.cause, "it was lost during a soak; reconnected, and set it again.")
        return air_c

    def _pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while (left_s := until - time.monotonic()) > 0:
            time.sleep(min(left_s, GUARD_S))
            self._bench.check_guard()
        count_pause(seconds)
        self.on_next_reading()

    def _reached(self, soak: Soak, celsius: float, air_c: float | None, seconds: float) -> Reached:
        inside_c = {sensor: read_c for sensor, read_c in soak.board_c.items() if sensor not in soak.stuck}
        for sensor, read_c in (inside_c or soak.board_c).items():
            if abs(read_c - celsius) > self._spec.max_offset_c:
                raise RackError(
                    f"{self._place}: it is set to {celsius:g} °C, but the sensor {sensor} is steady at "
                    f"{read_c:.1f} °C. Check that the board is inside, or set climate.sensors or max_offset_c."
                )
        readings = inside_c or ({"operator": celsius} if air_c is None else {"air": air_c})
        sensor = min(readings, key=readings.__getitem__)  # the coolest is the least self-heated
        return Reached(readings[sensor], sensor, air_c, seconds, inside_c, tuple(soak.stuck))

    def _read_sensors(self, read_board: ReadBoard | None) -> Mapping[str, float]:
        wanted = self._spec.sensors
        board_c = read_board() if read_board and wanted != [] else {}
        if not (wanted and board_c):
            return board_c
        if chosen := {sensor: celsius for sensor, celsius in board_c.items() if sensor in wanted}:
            return chosen
        raise RackError(
            f"{self._bench.plan.path}, climate.sensors: the boards have none of these. {suggest(wanted[0], board_c)}"
        )


def _described(waiting: str, air_c: float | None, board_c: Mapping[str, float]) -> str:
    readings = [*([] if air_c is None else [("air", air_c)]), *board_c.items()]
    listed = ", ".join(f"{name} {celsius:.1f} °C" for name, celsius in readings)
    return f"{waiting} ({listed})" if listed else waiting

"""A DUT's survey: its bands, the check of its link's channel, and the proof that the listener hears."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from harness.bench.dut import Dut
from harness.capabilities.analyser import SpectrumAnalyser
from harness.capabilities.instruments import Attenuator
from harness.capabilities.spectrum import SpectrumSensing
from harness.config.survey_checks import beyond_reach, named_listener
from harness.config.survey_spec import Span, SurveySpec
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.measure.survey.figures import BandFigures, band_figures
from harness.measure.survey.listener import Heard, SpanListener, to_dbm, to_mw
from harness.measure.survey.on_analyser import AnalyserListener, TooStrong

DURATION_S = {"smoke": 0.01, "nightly": 0.2, "full": 2.0}
SWEEPS = {"smoke": 3, "nightly": 10, "full": 50}
PROOF_S, PROOF_SWEEPS = 0.01, 3
LOSS_UNCERTAINTY_DB = 1.0  # standard, of a stated loss

# Makes a listener from the DUT that listens, its seconds on each band, and the survey's table.
SensorListening = Callable[[Dut, float, SurveySpec], SpanListener]


class SpectrumSurvey:
    """The survey of one DUT. Pass `harness.kits.sparsdr.SensorListener` as `on_sensor`.

    Raises Unavailable if the DUT has no listener, and InputError if the listener cannot reach the range.
    """

    def __init__(self, dut: Dut, depth: str, on_sensor: SensorListening) -> None:
        self._dut, self._bench, self._spec = dut, dut.bench, dut.spec.survey
        self._place, self._on_sensor = f"duts.{dut.name}.survey", on_sensor
        name = named_listener(dut.spec) or (dut.name if isinstance(dut.driver, SpectrumSensing) else None)
        if name is None:
            raise Unavailable(
                f"Nothing listens for {dut.name}. Connect a spectrum analyser or a SparSDR Pluto where its "
                f"receiver is, and name it as listener in [{self._place}]."
            )
        self._name = name
        self._device = f"duts.{name}" if name in self._bench.duts else f"instruments.{name}"
        with self._blaming_the_rack():
            self._listener = self._open(
                self._spec.duration_s or DURATION_S[depth], self._spec.sweeps or SWEEPS[depth]
            )
        if cause := beyond_reach(dut.spec, self._listener.reach_hz):
            raise InputError(f"{dut.plan.bench_file}, {self._place}: {cause}")
        self.bands = self._spec.bands(dut.spec.link.frequency_hz if dut.spec.link else None)

    @property
    def note(self) -> str:
        """A sentence that names the listener, its place, the switch states and how long it listened."""
        spec, route = self._spec, self._dut.spec.route
        if spec.place:
            place = spec.place
        elif self._name == self._dut.name:
            place = "the link's own receiver"
        elif self._is_on_the_coupler and not self._has_own_switches:
            place = "on the transmitter's coupler, which hears little of what reaches the receiver"
        else:
            place = "at a place that the bench file does not state"
        states = {**(route.switches if route else {}), **spec.switches}
        switches = "".join(f", with {switch} at {state}" for switch, state in states.items())
        loss = f" Levels include its stated loss of {spec.loss_db:g} dB." if spec.loss_db else ""
        return f"Heard by {self._name} ({place}){switches}, over {self._listener.effort}.{loss}"

    def measure_bands(self, confidence: float = 0.95) -> Iterator[BandFigures]:
        if not self.bands:
            raise Unavailable(f"{self._dut.name} has no link. Give [{self._place}] a start and a stop.")
        self._make_quiet()
        for span in self.bands:
            yield self._figures(span, self._listen(span), confidence)

    def require_clear_channel(self, confidence: float = 0.95) -> BandFigures:
        """Raises RackError for a foreign signal in the link's channel, or for a listener that would miss one.

        Where the listener is known to be safe from it, the link then transmits, and must be heard.
        """
        assert self._dut.spec.link
        link_hz, spec = self._dut.spec.link.frequency_hz, self._spec
        self._make_quiet()
        pieces = [
            self._figures(span, self._listen(span), confidence) for span in spec.channel_pieces(link_hz)
        ]
        if busy := [piece for piece in pieces if piece.peak_hz]:
            raise RackError(self._foreign_signal(max(busy, key=lambda piece: piece.peak_dbm.value or 0.0)))
        found = max(pieces, key=lambda piece: piece.threshold_dbm)
        if spec.threshold_dbm is not None and found.threshold_dbm > spec.threshold_dbm + 1e-6:
            raise RackError(
                f"{self._place}: {self._name} has a floor of {found.noise_dbm:.1f} dBm, so it can tell a signal "
                f"only from {found.threshold_dbm:.1f} dBm, and the threshold is {spec.threshold_dbm:g} dBm. "
                "Look for a source of wideband noise, then lower the listener's loss or raise the threshold."
            )
        note = f"{found.peak_dbm.note} {self._prove_hearing(link_hz)}"
        return replace(found, peak_dbm=replace(found.peak_dbm, note=note))

    @property
    def _is_on_the_coupler(self) -> bool:
        route = self._dut.spec.route
        return bool(route and route.analyser and route.analyser.instrument == self._name)

    @property
    def _has_own_switches(self) -> bool:
        routed = self._dut.spec.route.switches if self._dut.spec.route else {}
        return not self._spec.switches.items() <= routed.items()

    def _open(self, duration_s: float, sweeps: int) -> SpanListener:
        if self._name not in self._bench.duts:
            analyser = self._bench.instrument(self._name, SpectrumAnalyser)
            return AnalyserListener(self._device, analyser, sweeps, self._spec)
        sensor = self._bench.duts[self._name]
        if not all(board.identity for board in sensor.boards.values()):
            raise Unavailable(
                f"The listener {self._name} is not in this run, or did not come up. "
                f"With --platform, choose {sensor.plan.platform} too."
            )
        if sensor is not self._dut:
            sensor.make_ready()
        return self._on_sensor(sensor, duration_s, self._spec)

    def _make_quiet(self) -> None:
        def arrange() -> None:
            self._bench.mute()
            if self._dut.spec.route:
                self._bench.route(self._dut)
            self._bench.routed = None
            for switch, state in self._spec.switches.items():
                self._bench.select(switch, state)

        self._dut.attempt(arrange)

    def _listen(self, span: Span) -> Heard:
        stated_dbm = self._spec.threshold_dbm
        threshold_mw = 0.0 if stated_dbm is None else to_mw(stated_dbm - self._spec.loss_db)
        with self._blaming_the_rack():
            return self._dut.attempt(lambda: self._listener.listen(span, threshold_mw))

    def _figures(self, span: Span, heard: Heard, confidence: float) -> BandFigures:
        loss_u_db = LOSS_UNCERTAINTY_DB if self._spec.loss_db else 0.0
        level_u_db = math.hypot(self._listener.level_uncertainty_db, loss_u_db)
        return band_figures(span, heard, self._spec.loss_db, level_u_db, confidence)

    def _foreign_signal(self, found: BandFigures) -> str:
        assert self._dut.spec.link and found.peak_hz
        low_hz, high_hz = self._spec.channel(self._dut.spec.link.frequency_hz)
        return (
            f"{self._place}: a foreign signal of {found.peak_dbm.value:.1f} dBm at {found.peak_hz / 1e6:.2f} MHz "
            f"is in the channel of the link {self._dut.name}, {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz, with "
            f"every transmitter of the bench muted. {self.note} Check the shielding, or move the link."
        )

    def _prove_hearing(self, link_hz: float) -> str:
        """Checks that the listener hears the link's transmitter, and returns a sentence for the note.

        Only the link's receiver and its route's analyser are known to be safe from overdrive. Others are not
        checked.
        """
        dut, route = self._dut, self._dut.spec.route
        if not (route and dut.plan.has_packet_link and (self._name == dut.name or self._is_on_the_coupler)):
            return "The listener was not proved to hear, since it is not on the link's route."
        span = self._spec.channel_pieces(link_hz)
        with self._blaming_the_rack():
            listener = self._open(PROOF_S, PROOF_SWEEPS)

        def take() -> Heard | None:
            self._bench.route_at_least_attenuation(dut)
            with dut.driver.transmitting(), self._blaming_the_rack(), suppress(TooStrong):
                return listener.listen(span[len(span) // 2], 0.0)
            return None  # the transmitter overloads it, so it hears

        heard = dut.attempt(take)
        if route.attenuator:
            attenuator = self._bench.instrument(route.attenuator, Attenuator)
            dut.attempt(lambda: attenuator.set(attenuator.levels[-1]))
        if heard and not heard.peaks_mw.any():
            raise RackError(
                f"{self._place}: {self._name} hears nothing above {to_dbm(heard.threshold_mw):.0f} dBm while "
                f"{dut.name} transmits, so its silence proves nothing. Check its cable, the switches, and that "
                "the transmitter puts out a signal."
            )
        through = ", though not through the survey's own switches" if self._has_own_switches else ""
        return f"The listener did hear the link's own transmitter{through}."

    @contextmanager
    def _blaming_the_rack(self) -> Iterator[None]:
        """Turns a DutError into a RackError, because a radio that listens is acting as an instrument."""
        try:
            yield
        except DutError as error:
            raise RackError(f"{self._place}: its listener failed. {error}") from None

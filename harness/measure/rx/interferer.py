"""A route's interferer, with its levels taken at the receiver's connector."""

from contextlib import AbstractContextManager

from harness.bench.dut import Dut
from harness.capabilities.vector import IqWaveform
from harness.config.route import MISMATCH, Route
from harness.config.rx_spec import InterfererSpec, ModulatedSpec
from harness.errors import InputError, Unavailable
from harness.measure.sources.lookup import signal_source
from harness.measure.sources.waveforms import load_waveform

SPARE_DB = 0.01  # under the route's limit, for a source's rounding


class RouteInterferer:
    """Plays `waveform`, or else a carrier, into the route. The constructor does no I/O with the bench."""

    def __init__(self, dut: Dut, route: Route | None, waveform: IqWaveform | None = None) -> None:
        if not (route and route.interferer and dut.spec.link):
            raise Unavailable(
                "The route has no interferer. Join a generator or an IQ radio to it through a combiner, and name "
                f"it in [duts.{dut.name}.route.interferer]."
            )
        self.waveform = waveform
        self._route, self._branch, self._link_hz = route, route.interferer, dut.spec.link.frequency_hz
        self._source = signal_source(dut.bench, self._branch.source, self._branch.max_level_dbm)
        self._most_dbm = self._branch.max_level_dbm - (waveform.crest_db if waveform else 0.0) - SPARE_DB
        self.place = self._source.place
        self.budget_db = {
            "interferer's source": self._source.level_uncertainty_db,
            "interferer's branch": self._branch.uncertainty_db,
            MISMATCH: route.mismatch_db(dut.spec.rf_rx.vswr),
        }

    def check(self, offset_hz: float) -> None:
        """Raises InputError unless the source and the route allow the branch's max_level at that offset."""
        frequency_hz = self._link_hz + offset_hz
        self._source.check(frequency_hz, self._most_dbm, self.waveform)
        if harm := self._route.overdriven_by_interferer(
            self._link_hz, frequency_hz, self._branch.max_level_dbm
        ):
            raise InputError(" ".join(harm))

    def strongest_dbm(self, offset_hz: float) -> float:
        return self._most_dbm - self._loss_db(offset_hz)

    def can_give(self, offset_hz: float, level_dbm: float) -> bool:
        try:
            self._source.check(self._link_hz + offset_hz, level_dbm + self._loss_db(offset_hz), self.waveform)
        except InputError:
            return False
        return True

    def playing(self, offset_hz: float, level_dbm: float) -> AbstractContextManager[None]:
        """Plays during the block. Use it inside `dut.attempt`, because a recovery mutes every source."""
        source_dbm = level_dbm + self._loss_db(offset_hz)
        return self._source.playing(self._link_hz + offset_hz, source_dbm, self.waveform)

    def _loss_db(self, offset_hz: float) -> float:
        return self._route.interferer_loss_at(self._link_hz + offset_hz)


def checked_interferer(dut: Dut, route: Route | None, kind: str) -> tuple[RouteInterferer, list[float]]:
    """The profile's interferer of that kind, and its offsets. Raises InputError for one beyond the bench."""
    spec, link = dut.spec.rf_rx.interferers.get(kind), dut.spec.link
    if not (spec and link and (offsets_hz := spec.offsets_from(link.frequency_hz))):
        raise Unavailable(
            f"{dut.name} has no {kind} interferer to measure. Give its offsets in [rf_rx.{kind}]."
        )
    place = f"{dut.plan.profile} or {dut.plan.bench_file}, rf_rx.{kind}"
    try:
        waveform = _waveform(dut, spec)
    except InputError as error:
        raise InputError(f"{place}.waveform: {error}") from None
    interferer = RouteInterferer(dut, route, waveform)
    for offset_hz in dict.fromkeys([*offsets_hz, 0.0]):  # it is proved on the link's own channel
        try:
            interferer.check(offset_hz)
        except Unavailable:
            raise
        except InputError as error:
            raise InputError(
                f"{place}: at an offset of {offset_hz / 1e6:g} MHz and the route's interferer.max_level, {error}"
            ) from None
    return interferer, offsets_hz


def check_interferers(dut: Dut) -> None:
    """Raises InputError for an offset, a level or a waveform that is beyond the bench. Nothing transmits."""
    for kind in dut.spec.rf_rx.interferers:
        try:
            checked_interferer(dut, dut.spec.route, kind)
        except Unavailable:
            continue  # its own test says so, as it skips


def _waveform(dut: Dut, spec: InterfererSpec) -> IqWaveform | None:
    if not isinstance(spec, ModulatedSpec):
        return None
    folders = dut.plan.bench_file.parent, dut.plan.profile.parent
    folder = next((folder for folder in folders if (folder / spec.waveform).exists()), folders[0])
    return load_waveform(spec.waveform, folder, continuous=True, sample_rate_hz=spec.sample_rate_hz)

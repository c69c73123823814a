"""The levels of a link whose transmitter is a source. They rest on its stated accuracy, and need no power meter."""

from typing import TYPE_CHECKING

from harness.config.route import stated_uncertainty_db
from harness.measure.levels import LevelChain, Levels
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.measure.sources.feed import SourceFeed


class SourceLevels(Levels):
    @property
    def note(self) -> str | None:
        return (
            None
            if self._is_measured
            else "The route's loss is as the bench file states it, and not calibrated."
        )

    def step_uncertainty_db(self, nominal_db: float) -> float:
        """With no attenuator the source sets each level, and its own accuracy covers that."""
        return super().step_uncertainty_db(nominal_db) if self._link.route.attenuator else 0.0

    def _chain(self) -> LevelChain:
        return LevelChain(self._source_dbm, "source level", self._loss_db)

    @property
    def _proves_dbm(self) -> bool:
        return True

    def _doubts(self, nominal_db: float) -> str | None:
        return self.note

    @property
    def _feed(self) -> "SourceFeed":
        feed: SourceFeed = self._link.dut.driver.feed
        return feed

    @property
    def _is_measured(self) -> bool:
        return bool(self.calibration and self.calibration.method == "meter")

    @property
    def _source_dbm(self) -> Reading:
        return Reading(self._feed.spec.level_dbm, u_systematic=self._feed.source.level_uncertainty_db)

    @property
    def _loss_db(self) -> Reading:
        if self.calibration and self._is_measured:
            return Reading(self.calibration.loss_db, u_systematic=self.calibration.uncertainty_db)
        route, stated_db = self._link.route, self._feed.spec.loss_uncertainty_db
        u_db = stated_uncertainty_db(route.parts) if stated_db is None else stated_db
        return Reading(route.loss_at(self._link.spec.frequency_hz), u_systematic=u_db)

"""Plots, audio and captures for the page, within a budget of bytes."""

import base64
import math
import os
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from harness.results import units
from harness.results.run import Attachment, Plot
from reports import names
from reports.svg import thinned

PLOT_POINTS = 60_000
AUDIO_BYTES = 1_200_000


class AttachmentPacker:
    """Give it the newest run first: the budget goes to whoever asks first."""

    def __init__(self, results: Path, output: Path) -> None:
        self.results, self.folder = results.resolve(), output.resolve().parent
        self.points_left, self.audio_bytes_left = PLOT_POINTS, AUDIO_BYTES

    def pack(self, attachments: Sequence[Attachment], void_tests: Container[str]) -> list[dict[str, Any]]:
        """A run's plots go in together, or not at all. A test with a void figure keeps only its files."""
        room = self.points_left > 0
        packed = []
        for attachment in attachments:
            about: dict[str, Any] = {"name": attachment.name, "platform_id": attachment.platform}
            about["test"] = attachment.test
            about["platform"] = names.platform_name(attachment.platform)
            if attachment.test in void_tests:
                packed.append(
                    about | {"void": True} | (self._file(attachment.path) if attachment.path else {})
                )
            elif attachment.plot and room:
                packed.append(about | {"plot": self._plot(attachment.plot)})
            elif attachment.path:
                packed.append(about | self._file(attachment.path))
        return packed

    def wire_log(self, run: str) -> str | None:
        """The address of the run's wire log, unless it has been pruned. The nightly site has it as a page."""
        found = (self._existing(f"runs/{run}/{name}") for name in ("wire.html", "wire.log"))
        return next((self._address(file) for file in found if file), None)

    def _plot(self, plot: Plot) -> dict[str, Any]:
        curves = [thinned(curve) for curve in plot.curves]
        self.points_left -= sum(len(curve.x) for curve in curves)
        drawn = [vars(curve) | {"x": _rounded(curve.x, 11), "y": _rounded(curve.y, 6)} for curve in curves]
        return vars(plot) | {"curves": drawn}

    def _existing(self, path: str) -> Path | None:
        # A shared store is written by many racks: it may name nothing outside the results folder.
        file = Path(os.path.normpath(self.results / path))
        is_there = file.is_relative_to(self.results) and os.path.isfile(file)  # noqa: PTH113 (never raises)
        return file if is_there else None

    def _file(self, path: str) -> dict[str, Any]:
        if not (file := self._existing(path)):
            return {"path": path}
        size = file.stat().st_size
        divisor, prefix = units.scale_for(size, "B/s")
        found = {"path": path, "href": self._address(file), "size": f"{size / divisor:.3g} {prefix[:-2]}"}
        if file.suffix.lower() == ".wav" and size <= self.audio_bytes_left and os.access(file, os.R_OK):
            self.audio_bytes_left -= size
            found["audio"] = base64.b64encode(file.read_bytes()).decode()
        return found

    def _address(self, file: Path) -> str:
        try:
            return quote(Path(os.path.relpath(file, self.folder)).as_posix())
        except ValueError:  # another drive, on Windows
            return file.as_uri()


def _rounded(numbers: Sequence[float], digits: int) -> list[float | None]:
    return [float(f"{number:.{digits}g}") if math.isfinite(number) else None for number in numbers]

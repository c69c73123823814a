"""A plot as a small standalone SVG, for places where no script runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from harness.results.run import Curve, Plot
from harness.results.units import SUPERSCRIPT, quantity

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b07d00", "#56b4e9"]  # after Okabe and Ito
DASHES = {"measured": "none", "model": "6 4", "published": "2 4"}
LEFT, RIGHT, TOP, BOTTOM = 76, 700, 44, 340
MAX_POINTS = 2000


@dataclass(frozen=True)
class ErrorBar:
    """An interval at x. With no lower end it is an upper bound, drawn as a triangle that points down."""

    x: float
    low: float | None
    high: float


class Axis:
    def __init__(self, values: Sequence[float], log: bool, start: float, end: float) -> None:
        self.log, self.start, self.end = log, start, end
        seen = [math.log10(v) if log else v for v in values if self.holds(v)] or [0.0]
        self.low, self.high = min(seen), max(seen)
        if log:
            self.low, self.high = math.floor(self.low), math.floor(self.high) + 1
        else:
            margin = max(0.04 * (self.high - self.low), 1e-9 * abs(self.high)) or 1.0
            self.low, self.high = self.low - margin, self.high + margin

    def holds(self, value: float | None) -> bool:
        return value is not None and abs(value) < 1e300 and (value > 0 or not self.log)

    def at(self, value: float) -> float:
        share = ((math.log10(value) if self.log else value) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[tuple[float, str]]:
        if self.log:
            powers = range(max(int(self.low), -300), int(self.high) + 1, 1 + int(self.high - self.low) // 10)
            return [(self.at(10.0**p), "10" + str(p).translate(SUPERSCRIPT)) for p in powers]
        rough = (self.high - self.low) / 8
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * m for m in (1, 2, 5, 10) if decade * m >= rough * 0.999)
        values = [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        return [(self.at(v), quantity(v, "", None if step > abs(v) / 100 else 10 * step)) for v in values]


def thinned(curve: Curve, limit: int = MAX_POINTS) -> Curve:
    """At most about `limit` points, keeping each stretch's extremes so that no spur is lost."""
    size = min(len(curve.x), len(curve.y))
    x, y = np.array(curve.x[:size], dtype=float), np.array(curve.y[:size], dtype=float)
    if size > limit:
        parts = np.array_split(np.flatnonzero(np.isfinite(y)), limit // 2)
        keep = sorted({int(p[pick(y[p])]) for p in parts if len(p) for pick in (np.argmin, np.argmax)})
        x, y = x[keep], y[keep]
    return Curve(curve.name, x.tolist(), y.tolist(), curve.kind)


def draw(plot: Plot, bars: Sequence[ErrorBar] = ()) -> str:
    curves = [thinned(curve) for curve in plot.curves]
    xs = [x for curve in curves for x in curve.x] + [bar.x for bar in bars]
    ys = [y for curve in curves for y in curve.y] + [
        end for bar in bars for end in (bar.low, bar.high) if end
    ]
    across, up = Axis(xs, plot.log_x, LEFT, RIGHT), Axis(ys, plot.log_y, BOTTOM, TOP)
    height = BOTTOM + 62 + 18 * len(curves)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 {height}" width="720" height="{height}" '
        'font-family="sans-serif" font-size="12" fill="#222">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(LEFT, 24, plot.title, 'font-size="15" font-weight="bold"'),
        _text((LEFT + RIGHT) / 2, BOTTOM + 38, plot.x_label, 'text-anchor="middle"'),
        _text(-(TOP + BOTTOM) / 2, 16, plot.y_label, 'text-anchor="middle" transform="rotate(-90)"'),
    ]
    for x, label in across.ticks():
        parts += [
            _path(f"M{x} {TOP}V{BOTTOM}", "#e3e3e3"),
            _text(x, BOTTOM + 17, label, 'text-anchor="middle"'),
        ]
    for y, label in up.ticks():
        parts += [
            _path(f"M{LEFT} {y}H{RIGHT}", "#e3e3e3"),
            _text(LEFT - 7, y + 4, label, 'text-anchor="end"'),
        ]
    parts += [_bar(bar, across, up) for bar in bars if across.holds(bar.x) and up.holds(bar.high)]
    for index, curve in enumerate(curves):
        colour, row = COLOURS[index % len(COLOURS)], BOTTOM + 60 + 18 * index
        pairs = zip(curve.x, curve.y, strict=True)
        points = [(across.at(x), up.at(y)) for x, y in pairs if across.holds(x) and up.holds(y)]
        line = "".join(f"{'L' if n else 'M'}{x} {y}" for n, (x, y) in enumerate(points))
        parts.append(_path(f"{line}M{LEFT} {row}h28", colour, f'stroke-dasharray="{DASHES[curve.kind]}"'))
        if curve.kind != "model" and len(points) <= 80:
            parts += [f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in points]
        named = curve.kind == "measured" or curve.kind in curve.name.lower()
        parts.append(_text(LEFT + 36, row + 4, curve.name if named else f"{curve.name} ({curve.kind})"))
    return "\n".join([*parts, "</svg>"])


def _bar(bar: ErrorBar, across: Axis, up: Axis) -> str:
    x, top = across.at(bar.x), up.at(bar.high)
    if bar.low is None:
        return _path(f"M{x - 5} {top}h10l-5 9z", COLOURS[0], 'class="upper-bound"')
    bottom = up.at(bar.low) if up.holds(bar.low) else BOTTOM
    return _path(f"M{x - 3} {top}h6m-3 0V{bottom}m-3 0h6", COLOURS[0], 'class="interval"')


def _path(steps: str, colour: str, more: str = "") -> str:
    return f'<path d="{steps}" fill="none" stroke="{colour}" stroke-width="1.4" {more}/>'


def _text(x: float, y: float, text: str, more: str = "") -> str:
    printable = "".join(
        letter if letter.isprintable() else " " for letter in text
    )  # XML has no control codes
    return f'<text x="{x}" y="{y}" {more}>{escape(printable)}</text>'

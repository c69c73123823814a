"""Judges a target's printout against both models, and finds the queue where it first goes wrong."""

import math
from dataclasses import dataclass

import numpy as np

from harness.kits.dataflow.formats.printout import Checksum, Printout, QueueRecord
from harness.kits.dataflow.model.design import Design
from harness.kits.dataflow.model.graph import Values
from harness.kits.dataflow.model.simulation import Model, printed_samples
from harness.kits.dataflow.model.survey import snr_db, survey
from harness.results.run import Curve, Plot

_PLOTTED = 300


@dataclass(frozen=True)
class Comparison:
    samples: int
    mismatches: int  # printed words that differ from the fixed-point model's, or are missing or extra
    difference: str | None  # where the target first differs from that model, even if no printed word shows it
    snr_db: float  # of the target's worst print, against floating point
    model_snr_db: float  # the same for the fixed-point model
    target: Values  # that print's samples
    floating: Values

    def plot(self, title: str) -> Plot:
        """Plots the first samples beside floating point, as the paper of Kriegler and van Rooyen does."""
        count = min(len(self.target), _PLOTTED)
        curves = [
            Curve("target", list(range(count)), self.target[:count].tolist()),
            Curve("floating point", list(range(count)), self.floating[:count].tolist(), "model"),
        ]
        return Plot(title=title, x_label="Sample", y_label="Value", curves=curves)


def model_printout(design: Design, periods: int) -> Printout:
    """What a faultless target prints."""
    model = Model(design, fixed=True)
    checksums = [Checksum() for _ in design.graph.queues]
    printed = []
    for block in model.run(periods):
        printed.append([words.copy() for words in block.printed])
        for checksum, words in zip(checksums, block.written, strict=True):
            checksum.add(words)
    records = zip(design.graph.queues, model.queue_saturations, checksums, strict=True)
    return Printout(
        [np.concatenate(parts) for parts in zip(*printed, strict=True)],
        [QueueRecord(queue.scale, saturations, checksum.value) for queue, saturations, checksum in records],
        {number: count for number, count in enumerate(model.converter_saturations) if count},
    )


def compare(design: Design, periods: int, printout: Printout) -> Comparison:
    graph = design.graph
    expected = model_printout(design, periods)
    floating = printed_samples(design, periods, fixed=False)
    mismatches, results, model_snrs = 0, [], []
    for index, queue, got, wanted, exact in zip(
        graph.prints(), graph.printed_queues(), printout.words, expected.words, floating, strict=True
    ):
        if not np.isfinite(exact).all():
            raise graph.converters[index].place.error(
                "in floating point this print receives an overflow or a division by zero, so it has no reference."
            )
        shared = min(len(got), len(wanted))
        mismatches += int(np.count_nonzero(got[:shared] != wanted[:shared])) + abs(len(got) - len(wanted))
        step = 2.0 ** (graph.queues[queue].scale - graph.bits)
        values = np.pad(got[:shared], (0, len(wanted) - shared)).astype(np.float64) * step
        results.append((_snr_db(values, exact, step), values, exact))
        model_snrs.append(_snr_db(wanted.astype(np.float64) * step, exact, step))
    worst = min(results, key=lambda result: result[0])
    difference = _difference(design, printout, expected)
    if mismatches and not difference:
        difference = "every queue matches the model, so the samples go wrong as they are printed"
    return Comparison(sum(map(len, floating)), mismatches, difference, worst[0], min(model_snrs), *worst[1:])


def weakest_point(design: Design, periods: int) -> str:
    """Where the design itself, on any target, loses most against floating point."""
    found, graph, inputs = survey(design, periods), design.graph, design.graph.inputs()
    order = _writing_order(design)
    for index in order:
        queue, writer = found.queues[index], graph.converters[graph.queues[index].writer.converter]
        if count := found.converter_saturations.get(writer.name):
            return f"converter {writer.name!r} saturates {count} times inside, before queue {queue.name!r}"
        if queue.saturations and (queue.suggested_scale is None or queue.suggested_scale > queue.scale):
            advice = "" if queue.suggested_scale is None else f", and needs scale {queue.suggested_scale}"
            return f"queue {queue.name!r} saturates {queue.saturations} times at scale {queue.scale}{advice}"
    best = 6.02 * graph.bits
    snrs = [0.0 if queue.snr_db is None else min(max(queue.snr_db, -best), best) for queue in found.queues]

    def loss(index: int) -> float:
        return (
            min((snrs[q] for q in inputs[graph.queues[index].writer.converter]), default=best) - snrs[index]
        )

    # In a loop every queue is as noisy as the next, so bits left unused count too.
    def unused(index: int) -> float:
        queue = found.queues[index]
        return 0 if queue.suggested_scale is None else 6.02 * (queue.scale - queue.suggested_scale)

    index = max(order, key=lambda index: loss(index) + unused(index))
    queue = found.queues[index]
    advice = (
        f"; its scale is {queue.scale}, and {queue.suggested_scale} would do" if unused(index) > 0 else ""
    )
    return f"most is lost at queue {queue.name!r}, where the SNR is {snrs[index]:.1f} dB{advice}"


def _snr_db(values: Values, exact: Values, step: float) -> float:
    """The SNR of `values`. It is finite, because each energy is at least one sample's rounding noise."""
    with np.errstate(over="ignore"):
        energies = [max(float(np.square(part).sum()), step**2 / 12) for part in (exact, values - exact)]
    ratio = snr_db(*energies)
    return ratio if ratio is not None and math.isfinite(ratio) else 0.0


def _writing_order(design: Design) -> list[int]:
    """The queues, in the order in which they are first written."""
    outputs = design.graph.outputs()
    return list(
        dict.fromkeys(queue for converter, _ in design.schedule.steps for queue in outputs[converter])
    )


def _difference(design: Design, got: Printout, wanted: Printout) -> str | None:
    graph, inputs = design.graph, design.graph.inputs()
    if len(got.queues) != len(wanted.queues):
        return f"the target reports {len(got.queues)} queues, and the graph has {len(wanted.queues)}"
    wrong = [index for index in _writing_order(design) if got.queues[index] != wanted.queues[index]]
    scales = [
        f"queue {graph.queues[index].name!r} has scale {got.queues[index].scale} on the target "
        f"and {wanted.queues[index].scale} in {graph.path.name}"
        for index in wrong
        if got.queues[index].scale != wanted.queues[index].scale
    ]
    if scales:
        return "; ".join(scales)
    for queue in (graph.queues[index] for index in wrong):
        if not set(inputs[queue.writer.converter]) & set(wrong):
            writer = graph.converters[queue.writer.converter].name
            return (
                f"queue {queue.name!r} is the first that differs from the model: check converter {writer!r}"
            )
    if wrong:
        return f"the fault is in a feedback loop among queues {', '.join(repr(graph.queues[i].name) for i in wrong)}"
    if got.converter_saturations != wanted.converter_saturations:
        return "the target's converters count other saturations than the model's"
    return None

// Packet error rate against attenuation, with its intervals, over its model.
const WITHIN_A_SWEEP = ["attenuation_db", "repeat"]; // the conditions that tell the points of one curve apart
const isSweep = (series) => series.sweep !== null;
const attenuationOf = (point) => point.series.conditions.attenuation_db;

function curveTraces({ name, points, style: { colour, symbol } }, floor) {
  points = points.toSorted((a, b) => attenuationOf(a) - attenuationOf(b));
  const hover = (point) => lines(
    `${name}, at ${attenuationOf(point)} dB`,
    `${reading(point, "1")}  ${interval(point, "1")}`,
    point.details?.packets && `${point.details.errors ?? "?"} lost of ${quantity(+point.details.packets, "1")}`,
    point.expected !== null && `model ${quantity(point.expected, "1")}`,
  );
  const marked = (chosen, field, text, marker, more) => markers(
    chosen.map(attenuationOf), chosen.map((point) => point[field]), chosen.map(text), { color: colour, ...marker },
    { customdata: chosen.map((point) => point.series.id), ...more },
  );
  const counts = points.filter((point) => point.value > 0);
  const model = [...groupBy(points.filter((point) => point.expected > 0), attenuationOf).values()].map(([first]) => first);
  return [
    guide(model.map(attenuationOf), model.map((point) => point.expected),
      { color: colour, width: 1.3, dash: "5px,3px", shape: "spline", smoothing: 0.6 }, { name: "model" }),
    marked(points.filter((point) => point.published > 0), "published",
      (point) => lines(name, `published ${quantity(point.published, "1")}`),
      { symbol: "diamond-open", size: 13, line: { width: 1.4 } }, { name: "published" }),
    marked(counts, "value", hover, symbol === "circle" ? { symbol, size: 6 } // the rest are hollow, so that like radios both show
      : { symbol: `${symbol}-open`, size: 8, line: { width: 1.4 } }, { name: "measured", error_y: errorBars(counts, 1, colour, floor) }),
    marked(points.filter((point) => isUpperBound(point, "1")), "high", hover,
      { symbol: "triangle-down-open", size: 8, line: { width: 1.3 } }, { name: "upper bound" }),
  ];
}

/** Each curve is {name, points, style}. */
function perChart(title, bench, curves) {
  const all = curves.flatMap((curve) => curve.points);
  if (all.every((point) => point.void)) {
    return el("div", { class: "card panel" }, el("h4", {}, title, simulatedChip(bench)),
      curves.map(({ name, points }) => el("p", {}, voidMark(points[0]), ` ${name}: ${counted(points.length, "point")}, not drawn`)));
  }
  const entry = ({ name, points, style }) => {
    const voided = points.filter((point) => point.void).length;
    if (voided === points.length) return ["∅", `${name}: void, not drawn`];
    return [style.glyph, voided ? `${name} (${counted(voided, "void point")} not drawn)` : name, style.colour];
  };
  // One lost packet has an interval that reaches down for decades, and would flatten the curve.
  const lowest = (point) => Math.max(point.low, point.value / 3) || point.high;
  const seen = all.flatMap((point) => [lowest(point), point.published]).filter((y) => y > 0);
  const bottom = Math.floor(Math.log10(Math.min(1e-3, ...seen)) - 0.15);
  return chart({
    title, bench,
    traces: curves.flatMap((curve) => curveTraces(curve, 10 ** (bottom - 1))),
    layout: {
      xaxis: axis("Attenuation (dB)"),
      yaxis: axis("Packet error rate", { type: "log", range: [bottom, 0.15], dtick: Math.ceil(-bottom / 8) }),
    },
    key: [
      ...curves.map(entry),
      all.some((point) => point.expected > 0) && ["╌", "model"],
      all.some((point) => isUpperBound(point, "1")) && ["▽", "no errors: upper bound"],
      all.some((point) => point.published > 0) && ["◇", "published"],
    ],
    onPick: (series) => go({ series }),
  });
}

function carrierOf(points) {
  const frequency = points.find((point) => point.details?.frequency_hz)?.details.frequency_hz;
  return typeof frequency === "number" ? ` at ${quantity(frequency, "Hz")}` : "";
}

/** What tells one sweep from another in the same corner, such as its scenario. */
const sweepName = (point) => phraseAt(point, conditionKeys(point.series).filter((key) => !conditionOf(key).axis && !WITHIN_A_SWEEP.includes(key)));

/** One chart for each scenario, with each platform's last sweep at the nominal corner. */
function comparedCurves(bench) {
  const runs = period();
  const last = shownSeries().filter((series) => series.bench === bench && isSweep(series)).map((series) => lastShown(series, runs));
  const newest = data.runs.slice(...runs).findLast((run) => run.bench === bench);
  return [...groupBy(last, sweepName)].map(([scenario, inScenario]) => {
    const devices = [...groupBy(inScenario, (point) => point.series.device)];
    const curves = devices.map(([device, own]) => {
      const { run, series } = nominalOf(own.toSorted((a, b) => b.run.index - a.run.index));
      const points = own.filter((point) => point.run === run && point.series.sweep === series.sweep);
      const corner = phraseAt(points[0], axesOf(series).filter((key) => key !== "frequency_hz" || !carrierOf(points)));
      const name = present([device + carrierOf(points), corner]).join(", ") + (run === newest ? "" : ` (${dayText(run.day)})`);
      const siblings = devices.filter(([, [first]]) => first.series.platform === series.platform).map(([each]) => each);
      const style = siblings.length > 1 ? shadeOf(series.platform, siblings.indexOf(device), siblings.length) : styleAt(platformOf(series).style);
      return { name, points, style };
    });
    return perChart(scenario ? `PER, ${scenario}` : "PER", bench, curves);
  });
}

/** One chart for each platform, with its scenarios. */
function runCurves(run, points) {
  const swept = points.filter((point) => isSweep(point.series));
  return [...groupBy(swept, (point) => point.series.device)].map(([device, own]) => {
    const draw = (inCorner) => perChart(`${device}${carrierOf(inCorner)} · PER`, run.bench, [...groupBy(inCorner, sweepName)].map(([name, points], index, all) =>
      ({ name: name || "measured", points, style: shadeOf(points[0].series.platform, index, all.length) })));
    const corners = [...groupBy(own, cornerPhrase)].map(([corner, inCorner]) => [corner, () => draw(inCorner)]);
    return cornerCard(`curves ${device}`, corners, cornerPhrase(nominalOf(own)));
  });
}

// A card for every series, and one series in full.
const seriesTitle = (series) => `${series.device} · ${series.metric_name}`;
const changesShown = (series) => series.changes.filter((change) => allowsDay(change.run.day));
const lastShown = (series, [, end]) => pointAt(series, firstFrom(series, end) - 1);

function trendCard(series) {
  const points = pointsOf(series, period());
  const last = points.at(-1);
  const change = changesShown(series).at(-1);
  const where = data.benches.length > 1 && series.bench.bench;
  const paperOnly = last.value === null && last.published !== undefined;
  return link({ series: series.id }, { class: "card trend", style: `--colour: ${styleAt(platformOf(series).style).colour}` },
    el("h4", {}, el("span", { class: "swatch" }), seriesTitle(series)),
    el("small", {}, present([series.conditions_text, where, series.bench.simulated && "simulated"]).join(" · ")),
    el("p", {},
      last.void ? voidMark(last) : el("span", { class: "figure" }, reading(last, series.unit)),
      paperOnly && el("span", { class: "interval published" }, `published ${quantity(last.published, series.unit)}`),
      verdictMark(last.verdict),
      change && chip(change.kind, change.brief)),
    sparkline(series, points));
}

function cards(list, first) {
  const grid = el("div", { class: "grid" });
  return [grid, inPages(grid, list, trendCard, first)];
}

function showTrends() {
  const [shown, runs] = [shownSeries(), period()];
  const single = data.series.every((series) => series.end - series.start < 2);
  byId("trends-count").textContent = !shown.length ? "No series matches the filters."
    : `${counted(shown.length, "series", "series")}. ${single ? "Each has one point so far: trends begin with the next run."
      : "Bands are intervals, dashes limits, and dotted uprights change points."}`;
  const failing = (series) => lastShown(series, runs).verdict === "fail";
  const urgency = new Map(shown.map((series) => [series, (isSweep(series) ? 0 : 4 * failing(series) + 2 * (changesShown(series).length > 0)) + series.key]));
  const leading = shown.filter((series) => urgency.get(series)).sort((a, b) => urgency.get(b) - urgency.get(a));
  const few = Boolean(view.metric) || shown.length <= 8;
  const groups = [...groupBy(shown.toSorted((a, b) => a.group_place - b.group_place), (series) => series.group)].map(([title, list]) => {
    const [failed, changed] = [list.filter(failing).length, list.filter((series) => changesShown(series).length).length];
    const voided = list.filter((series) => lastShown(series, runs).void).length;
    const aside = [
      el("span", {}, counted(list.length, "series", "series")),
      failed > 0 && chip("fail", `${failed} failing`),
      voided > 0 && chip("void", `${voided} void`),
      changed > 0 && chip("step", `${changed} changed`),
    ];
    return fold(title, aside, () => cards(list, 24));
  });
  if (few) return fill(byId("trends-list"), cards(shown, 24));
  fill(byId("trends-list"),
    !single && leading.length > 0 && [cards(leading, 8), el("h3", {}, "Every series")],
    el("div", { class: "folds" }, groups));
}

function trendChart(series, points) {
  const { unit } = series;
  const { colour } = styleAt(platformOf(series).style);
  const sizes = points.map((point) => Math.abs(heightOf(point) ?? 0)).sort((a, b) => a - b);
  const [scale, label] = scaleFor(sizes[sizes.length >> 1] ?? 0, unit);
  const log = isLogarithmic(series, points);
  const when = (point) => point.run.started.slice(0, 19);
  const scaled = (number) => (number === null || number === undefined || (log && number <= 0) ? null : number / scale);
  const hover = (point) => lines(
    momentText(point.run.started), `${reading(point, unit)}  ${interval(point, unit)}`, point.verdict,
    point.firmware && `firmware ${point.firmware}`,
  );
  const marked = (chosen, marker, more) => markers(
    chosen.map(when), chosen.map((point) => scaled(heightOf(point))), chosen.map(hover), marker,
    { customdata: chosen.map((point) => point.run.id), ...more },
  );
  const has = (...fields) => points.some((point) => fields.some((field) => scaled(point[field]) !== null));
  const level = (field, dash) => guide(points.map(when), points.map((point) => scaled(point[field])),
    { color: NEUTRAL, width: 1.2, dash, shape: "hv" },
    { name: field, mode: points.length > 1 ? "lines" : "markers", marker: { symbol: "line-ew-open", size: 40, color: NEUTRAL } });
  const bounds = points.filter((point) => isUpperBound(point, unit));
  const exact = points.filter((point) => point.value !== null && !isUpperBound(point, unit));
  const judged = (verdict) => points.filter((point) => point.verdict === verdict && heightOf(point) !== null);
  const dense = exact.length > 120;
  const edge = (field, more) => guide(exact.map(when), exact.map((point) => scaled(point[field]) ?? scaled(point.value)), { width: 0 }, more);
  const changes = changesShown(series);
  const last = points.at(-1);
  return chart({
    label: `${seriesTitle(series)} over time; the table below holds the same figures`,
    traces: present([
      dense && [edge("low"), edge("high", { fill: "tonexty", fillcolor: `${colour}33` })],
      level("limit_low", "dash"), level("limit_high", "dash"), level("expected", "dot"),
      marked(exact, { color: colour, size: dense ? 3 : 6 }, {
        name: "measured", mode: exact.length > 800 ? "lines" : "lines+markers", line: { color: colour, width: 1.3 },
        error_y: dense ? {} : errorBars(exact, scale, `${colour}88`),
      }),
      marked(bounds, { color: colour, symbol: "triangle-down-open", size: 8 }, { name: "upper bound" }),
      marked(judged("fail"), { color: FAILED, symbol: "x", size: 9 }),
      marked(judged("inconclusive"), { color: "#c28a00", symbol: "circle-open", size: 12, line: { width: 1.6 } }),
      last?.published !== undefined && markers([when(last)], [scaled(last.published)], [lines(`published ${quantity(last.published, unit)}`)],
        { color: NEUTRAL, symbol: "diamond-open", size: 13, line: { width: 1.4 } }),
    ]),
    layout: {
      xaxis: axis("", { type: "date" }),
      yaxis: axis(series.metric_name + (label && ` (${label})`), log ? { type: "log" } : { type: "linear" }),
      shapes: changes.map((change) => ({ type: "line", x0: when(change), x1: when(change), yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot" } })),
      annotations: changes.slice(-6).map((change) => ({ x: when(change), yref: "paper", y: 1, yanchor: "bottom", showarrow: false, text: plain(change.brief) })),
    },
    key: [
      ["●", "measured, with its interval", colour],
      has("limit_low", "limit_high") && ["╌", "limits"],
      has("expected") && ["┈", last.origin ?? "expected"],
      bounds.length > 0 && ["▽", "no errors: upper bound"],
      judged("fail").length > 0 && ["✖", "fail", FAILED],
      judged("inconclusive").length > 0 && ["○", "inconclusive", "#c28a00"],
      changes.length > 0 && ["┊", "first run after a change"],
      last?.published !== undefined && ["◇", "published"],
    ],
    onPick: (run) => go({ run, at: "run" }),
  });
}

const runLink = (run) => link({ run: run.id, at: "run" }, {}, momentText(run.started));

const POINT_COLUMNS = [
  ["Value", "tight", (point) => (point.void ? voidMark(point) : [el("strong", {}, reading(point, point.series.unit)), " ", verdictMark(point.verdict)])],
  ["Interval", "tight", (point) => (point.void ? el("small", { class: "message" }, point.void) : interval(point, point.series.unit))],
  ["Limits", "tight", (point) => span(point.limit_low, point.limit_high, point.series.unit)],
  ["Rule", "tight", (point) => point.verdict && point.rule],
  ["Expected", "tight", (point) => point.expected !== null &&
    [quantity(point.expected, point.series.unit), point.origin && el("span", { class: "interval" }, ` ${point.origin}`)]],
];

function detailText(name, value) {
  if (name.endsWith("_hz") && typeof value === "number") return quantity(value, "Hz");
  if (typeof value === "number") return Number.isInteger(value) ? quantity(value, "") : String(+value.toPrecision(6));
  if (value === null || typeof value !== "object") return String(value);
  const entries = Object.entries(value);
  return entries.map(([key, inner]) => (Array.isArray(value) ? "" : `${key} `) + detailText(key, inner)).join(", ");
}

function showSeries() {
  const dialog = byId("series");
  const series = data.named.get(view.series);
  if (!series) {
    dialog.close();
    return refill(dialog);
  }
  const points = pointsOf(series, period());
  const believed = points.filter((point) => !point.void);
  const last = points.at(-1) ?? {};
  const changes = changesShown(series).toReversed();
  const known = (name, number, unit = series.unit) => [name, number !== undefined && quantity(number, unit)];
  const spreadUnit = series.unit === "dBm" ? "dB" : series.unit;
  refill(dialog,
    el("header", {},
      el("div", {},
        el("h2", { id: "series-title" }, seriesTitle(series), simulatedChip(series.bench)),
        el("p", { class: "meta" }, present([series.conditions_text, `bench ${series.bench.bench}`, series.campaign && `campaign ${series.campaign}`]).join(" · "))),
      button("CSV", () => downloadCsv([series], period())),
      button("Close", () => go({}), { autofocus: true })),
    believed.length > 0 && trendChart(series, believed),
    !points.length && el("p", { class: "aside" }, "This series has no point between the chosen dates."),
    last.void && el("p", { class: "growth message" }, `Void on ${dayText(last.run.day)}: ${last.void}`),
    last.note && el("p", { class: "growth" }, last.note),
    facts([
      known("Published", last.published), known("Random uncertainty (1σ)", last.u_random, spreadUnit),
      known("Systematic uncertainty (1σ)", last.u_systematic, spreadUnit), ["Calibration", last.calibration],
      ...Object.entries(last.details ?? {}).map(([name, value]) => [name, detailText(name, value)]),
    ]),
    changes.length > 0 && [el("h3", {}, "Changes"), table("Changes", [
      ["First run after", "tight", (change) => runLink(change.run)],
      ["Change", "", (change) => [el("strong", {}, change.step), " ", el("span", { class: "interval" }, change.levels)]],
      ["What else changed then", "prose", (change) => change.also],
    ], changes)],
    el("h3", {}, counted(points.length, "measurement")),
    table("Measurements", [["Run", "tight", (point) => runLink(point.run)], ...POINT_COLUMNS, ["Firmware", "", (point) => point.firmware]],
      points.toReversed(), 8));
  if (!dialog.open) dialog.showModal();
}

// One series in full, in a dialog.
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
      marked(judged("inconclusive"), { color: DOUBTFUL, symbol: "circle-open", size: 12, line: { width: 1.6 } }),
      last?.published !== undefined && markers([when(last)], [scaled(last.published)], [lines(`published ${quantity(last.published, unit)}`)],
        { color: NEUTRAL, symbol: "diamond-open", size: 13, line: { width: 1.4 } }),
    ]),
    layout: {
      margin: { l: 8, r: 8, t: 44, b: 8 }, // the tools must not cover the last change's label
      xaxis: axis("", { type: "date" }),
      yaxis: axis(series.metric_name + (label && ` (${label})`), log ? { type: "log" } : { type: "linear" }),
      shapes: changes.map((change) => ({ type: "line", x0: when(change), x1: when(change), yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot" } })),
      annotations: changes.slice(-6).map((change) => ({ x: when(change), yref: "paper", y: 1, yanchor: "bottom", showarrow: false, text: plain(changeText(change)) })),
    },
    key: [
      ["●", "measured, with its interval", colour],
      has("limit_low", "limit_high") && ["╌", "limits"],
      has("expected") && ["┈", last.origin ?? "expected"],
      bounds.length > 0 && ["▽", "no errors: upper bound"],
      judged("fail").length > 0 && ["✖", "fail", FAILED],
      judged("inconclusive").length > 0 && ["○", "inconclusive", DOUBTFUL],
      changes.length > 0 && ["┊", "first run after a change"],
      last?.published !== undefined && ["◇", "published"],
    ],
    onPick: (run) => go({ run, at: "run" }),
  });
}

const runLink = (run) => link({ run: run.id, at: "run" }, {}, momentText(run.started));

function signedMargin(point) {
  const distance = margin(point);
  return distance !== null && (distance < 0 ? "−" : "") + amount(Math.abs(distance), point.series.unit);
}

const POINT_COLUMNS = [
  ["Value", "tight", (point) => (point.void ? voidMark(point) : [el("strong", {}, reading(point, point.series.unit)), " ", verdictMark(point.verdict)])],
  ["Interval", "tight", (point) => (point.void ? el("small", { class: "message" }, point.void) : interval(point, point.series.unit))],
  ["Limits", "tight", (point) => span(point.limit_low, point.limit_high, point.series.unit)],
  ["Margin", "tight", signedMargin],
  ["Rule", "tight", (point) => point.verdict && point.rule !== point.run.rule && point.rule],
  ["Expected", "tight", (point) => point.expected !== null &&
    [quantity(point.expected, point.series.unit), point.origin && el("span", { class: "interval" }, ` ${point.origin}`)]],
];

const changeItem = (change) => el("li", {},
  el("div", { class: "when", title: "The first run after the change" }, runLink(change.run)),
  el("div", {},
    el("p", {}, el("strong", {}, change.step), " ", directionChip(change.direction), " ", el("span", { class: "interval" }, change.levels)),
    el("p", {}, change.also)));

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
  refill(dialog,
    el("header", {},
      el("div", {},
        el("h2", { id: "series-title" }, seriesTitle(series), simulatedChip(series.bench)),
        el("p", { class: "meta" }, present([series.conditions_text, `bench ${series.bench.bench}`, series.campaign && `campaign ${series.campaign_name}`]).map((text) => el("span", {}, text)))),
      button("CSV", () => downloadCsv([series], period())),
      button("Close", () => dialog.close(), { autofocus: true })),
    believed.filter((point) => heightOf(point) !== null).length > 1 && trendChart(series, believed),
    !points.length && el("p", { class: "aside" }, "This series has no point between the chosen dates."),
    last.void && el("p", { class: "growth message" }, `Void on ${dayText(last.run.day)}: ${last.void}`),
    last.note && el("p", { class: "growth" }, last.note),
    points.length > 0 && facts(detailsOf(last)),
    changes.length > 0 && [el("h3", {}, "Changes"), el("ol", { class: "card events", "aria-label": "Changes" }, changes.map(changeItem))],
    el("h3", {}, counted(points.length, "measurement")),
    table("Measurements", [["Run", "tight", (point) => runLink(point.run)], ...POINT_COLUMNS, ["Firmware", "", (point) => point.firmware]],
      points.toReversed(), 8));
  if (!dialog.open) dialog.showModal();
}

/** Closing leaves no entry in the history, so Back does not open the dialog again. */
function setUpDialog() {
  const dialog = byId("series");
  dialog.addEventListener("close", () => {
    if (!view.series || dialog.open) return;
    if (history.state?.overPage) history.back();
    else catchUp({}, true);
  });
  dialog.addEventListener("click", (event) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    const outside = event.clientX < left || event.clientX > right || event.clientY < top || event.clientY > bottom;
    if (outside && event.target === dialog) dialog.close();
  });
}

// A card for every series.
const CARDS_AT_FIRST = 8;
const seriesTitle = (series) => `${series.device} · ${series.metric_name}`;
const changesShown = (series) => series.changes.filter((change) => allowsDay(change.run.day));
const changeText = (change) => `${change.brief} ${change.direction}`;

/** The series that their campaign's latest run between the dates measured. A curve visits other levels each time. */
function currentSeries(runs) {
  const lastRun = (series) => columns.run[firstFrom(series, runs[1]) - 1];
  const campaigns = groupBy(data.series.filter((series) => hasPoints(series, runs)),
    (series) => JSON.stringify([series.bench.name, series.device, series.campaign]));
  return new Set([...campaigns.values()].flatMap((list) => {
    const latest = list.reduce((run, series) => Math.max(run, lastRun(series)), 0);
    return list.filter((series) => lastRun(series) === latest);
  }));
}

const pastOrPresent = (point, current) =>
  (point.verdict === "fail" && !current.has(point.series) ? chip("past", `failed on ${dayText(point.run.day)}`) : verdictMark(point.verdict));

function trendCard(series, current) {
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
      pastOrPresent(last, current),
      change && chip(`change ${change.direction}`, changeText(change))),
    sparkline(series, points));
}

/** One series of each DUT and metric: the one that fails, or has changed, or else is a headline at nominal. */
function leadingSeries(shown, failing, current) {
  const urgency = (series) => 4 * failing(series) + 2 * (changesShown(series).length > 0) + series.key;
  const ranked = shown.filter((series) => !isSweep(series) && series.end - series.start > 1)
    .map((series) => [series, urgency(series)]).filter(([, urgent]) => urgent)
    .sort(([a, first], [b, second]) => second - first || current.has(b) - current.has(a) || a.off_nominal - b.off_nominal);
  return [...groupBy(ranked, ([series]) => series.bench.name + seriesTitle(series)).values()].map(([[series]]) => series);
}

function showTrends() {
  const [shown, runs] = [shownSeries(), period()];
  const current = currentSeries(runs);
  const single = data.series.every((series) => series.end - series.start < 2);
  byId("trends-count").textContent = !shown.length ? "No series matches the filters."
    : `${counted(shown.length, "series", "series")}. ${single ? "Each has one point so far: trends begin with the next run."
      : "Bands are intervals, dashes are limits, and dotted upright lines are changes."}`;
  const last = new Map(shown.map((series) => [series, lastShown(series, runs)]));
  const failing = (series) => current.has(series) && last.get(series).verdict === "fail";
  const cards = (list) => {
    const grid = el("div", { class: "grid" });
    const failingFirst = list.toSorted((a, b) => failing(b) - failing(a));
    return [grid, inPages(grid, failingFirst, (series) => trendCard(series, current), CARDS_AT_FIRST, 48)];
  };
  if (view.metric || shown.length <= CARDS_AT_FIRST) return fill(byId("trends-list"), cards(shown));
  const groups = [...groupBy(shown.toSorted((a, b) => a.group_place - b.group_place), (series) => series.group)].map(([title, list]) => {
    const failed = list.filter(failing).length;
    const voided = list.filter((series) => current.has(series) && last.get(series).void).length;
    const aside = [el("span", {}, list.length), failed > 0 && chip("fail", `${failed} failing`), voided > 0 && chip("void", `${voided} void`)];
    return fold(title, aside, () => cards(list));
  });
  const leading = leadingSeries(shown, failing, current);
  fill(byId("trends-list"),
    el("div", { class: "folds", "data-prints": "open", "data-starts": single && "closed" },
      leading.length > 0 && fold("Highlights", null, () => cards(leading)), groups),
    el("p", { class: "printed" }, "Only the chosen group is printed. The report's file and its CSV have every series."));
}

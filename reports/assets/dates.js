// The verdict and the tables arrive as HTML, as they stand after the last run. The dates may ask for an earlier time.
function showBetweenDates(bench) {
  const runs = period();
  const own = data.runs.filter((run) => run.bench === bench);
  const last = own.findLast((run) => allowsDay(run.day));
  if (last !== own.at(-1)) {
    byId("verdict").replaceWith(earlierVerdict(last, bench));
    document.querySelector("#changes > .heading > p")?.replaceChildren("No change was found between these dates.");
    document.querySelector("#platforms > .heading > p").firstChild.textContent = `Bench ${bench.name}, between these dates. `;
  }
  const seriesOf = (item) => data.named.get(item.querySelector('a[href*="series="]')?.hash.match(/series=(\w+)/)[1]);
  const isLatest = (series) => hasPoints(series, runs) && firstFrom(series, runs[1]) === series.end;
  // Benches are set against each other's latest figures, so a card holds only if all of those are between the dates.
  for (const card of document.querySelectorAll("#benches [data-item]")) {
    card.toggleAttribute("data-outside", ![...card.querySelectorAll(".bar")].map(seriesOf).every(isLatest));
  }
  if (!view.from && !view.to) return;
  const current = currentSeries(runs);
  // A column's figures may now come from several runs, so each gives its own date.
  document.querySelectorAll("#platforms thead .stale").forEach((date) => date.remove());
  document.querySelectorAll("#platforms .dated").forEach((cell) => cell.classList.remove("dated"));
  // Ranks and ratios rest on a cell's neighbours, so a row or a panel is rewritten whole.
  for (const group of document.querySelectorAll("#platforms :is(tr, .panel):has(> [data-item])")) {
    const items = [...group.querySelectorAll(":scope > [data-item]")].map((item) => [item, seriesOf(item)]).filter(([, series]) => series);
    if (items.every(([, series]) => isLatest(series))) continue;
    group.querySelectorAll(":scope > :is(.growth, .stale)").forEach((remark) => remark.remove());
    for (const [item, series] of items) {
      const point = hasPoints(series, runs) && lastShown(series, runs);
      if (point) fill(item, item.matches(".bar") ? [item.querySelector("a"), el("span", {}, earlierFigure(point, current, last))] : earlierFigure(point, current, last));
      else if (item.matches(".bar")) item.dataset.outside = "";
      else furnish(item, { class: "absent" }, [MISSING]).removeAttribute("data-item");
    }
    if (!items.some(([, series]) => hasPoints(series, runs))) Object.assign(group.dataset, { item: "", outside: "" });
  }
}

function earlierFigure(point, current, last) {
  const { unit, id } = point.series;
  const onPaper = point.published !== undefined && el("span", { class: "published" }, `published ${quantity(point.published, unit)}`);
  return [
    link({ series: id }, { class: "figure" }, point.void ? voidMark(point) : reading(point, unit)), " ",
    el("span", { class: "interval" }, interval(point, unit)), " ", pastOrPresent(point, current),
    el("small", {}, onPaper, point.run !== last && el("span", { class: "stale" }, `as of ${dayText(point.run.day)}`)),
  ];
}

function earlierVerdict(run, bench) {
  const state = run?.state ?? "empty";
  const card = (headline, ...more) => el("section", { id: "verdict", class: `card verdict ${state}`, "data-state": state },
    el("div", { class: "headline" }, el("span", { class: "glyph", "aria-hidden": true }, data.glyphs[state]), el("div", {}, headline)), more);
  if (!run) return card([el("h1", {}, "No run between these dates"), el("p", {}, `Clear the dates to see the last run on ${bench.name}.`)]);
  const failed = pointsOfRun(run, data.series.filter((series) => series.bench === bench && allowsSeries(series)))
    .filter((point) => point.verdict === "fail");
  const worst = [...groupBy(failed, (point) => seriesTitle(point.series))].map(([title, points]) => {
    const point = points.reduce((a, b) => (margin(b) < margin(a) ? b : a));
    return el("li", {}, verdictMark("fail"), " ", link({ series: point.series.id }, {}, present([title, point.series.conditions_text]).join(", ")),
      `: ${reading(point, point.series.unit)}`, signedMargin(point) && `, margin ${signedMargin(point)}`, points.length > 1 && ` (the worst of ${points.length})`);
  });
  const isGood = ["pass", "unjudged"].includes(state);
  return card([
    el("h1", {}, run.headline), el("p", {}, run.sentence),
    el("p", { class: "meta" }, runLink(run), el("span", {}, `the last run on ${bench.name} between these dates`), el("span", {}, countsText(run))),
  ], el("ul", { class: "notes" }, worst,
    !isGood && el("li", {}, "For the causes as they stood then: ", el("code", {}, `radiorack report --run ${run.id}${data.options} -o then.html`))));
}

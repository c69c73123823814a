// Units side by side: each one's figures, and those that stand apart from the rest.
const FIGURES_IN_A_LOT_TABLE = 4;
const SMALL_LOT = 5;

function lotFigure(facet) {
  const others = facet.keys.filter((key) => key !== "serial");
  const corners = [...groupBy(facet.points.filter((point) => point.value !== null), (point) => phraseAt(point, others)).values()];
  const shared = facet.points.every((point) => isSameCalibration(point, facet.points[0]));
  const reach = (point) => Math.max(reachOf(point, 1, shared), reachOf(point, -1, shared));
  const outliers = lotOutliers(corners.map((points) => points.map((point) => ({ unit: valueAt(point, "serial"), value: point.value, reach: reach(point) }))));
  const usual = nominalOf(facet.points);
  return {
    ...facet, others, usualParts: others.map((key) => [key, phraseAt(usual, [key])]), usual: phraseAt(usual, others), byUnit: groupBy(facet.points, (point) => valueAt(point, "serial")),
    outliers: outliers.map((odd) => ({ ...odd, where: "corner" in odd && phraseAt(corners[odd.corner][0], others) })),
  };
}

function outlierLine(figure, { unit, value, usual, others, where }) {
  const { series } = figure;
  const word = direction(series, usual, value);
  const place = where ? ` at ${where}` : figure.others.length ? ", over all corners" : "";
  return el("li", {}, chip("outlier", "outlier"), el("p", {},
    el("strong", {}, unit), `: ${inSentence(series.metric_name)}${figure.phrase && ` (${figure.phrase})`} is ${amount(Math.abs(value - usual), series.unit)} `,
    `${word} than the mean of the other ${others} units${place}.`));
}

/** The unit's figure in the usual corner, with its span over all corners. */
function lotCell(figure, unit) {
  const points = figure.byUnit.get(unit) ?? [];
  const known = points.filter(hasNumber);
  const point = points.find((each) => phraseAt(each, figure.others) === figure.usual);
  const [failed, voided] = [points.filter((each) => each.verdict === "fail").length, points.filter((each) => each.void).length];
  const worst = known.length > 0 && worstOf(known);
  return [
    !point ? MISSING : point.void ? voidMark(point) : link({ series: point.series.id }, { class: "figure" }, reading(point, figure.series.unit)), " ",
    failed && points.length > 1 ? chip("fail", `${data.glyphs.fail} fails in ${counted(failed, "corner")}`) : worst && verdictMark(worst.verdict), " ",
    figure.outliers.some((odd) => odd.unit === unit) && chip("outlier", "outlier"),
    points.length > 1 && el("small", {}, present([known.length > 0 && rangeText(known), voided > 0 && `${voided} void`]).join(", ")),
  ];
}

/** Each corner is a dot, so that a unit that is odd in only one of them shows too. */
function lotChart(figure) {
  const isOdd = (point) => figure.outliers.some(({ unit }) => unit === valueAt(point, "serial"));
  const style = shadeOf(figure.series.platform, 0, 1);
  const groups = [
    { name: figure.others.length ? "one dot for each corner" : "", style, points: figure.points.filter((point) => !isOdd(point)) },
    { name: "outlier", style: { colour: DOUBTFUL, symbol: "diamond", glyph: "◇" }, points: figure.points.filter(isOdd) },
  ];
  return sliceChart({ title: `${facetTitle(figure)} by unit`, bench: figure.series.bench, x: "serial", sliceLines: groups.filter(({ points }) => points.length) });
}

/** For each device that was measured on more than one unit. */
function lotBlocks(facets) {
  const lots = facets.filter((facet) => facet.keys.includes("serial") && !isSweep(facet.series) && !isOfRack(facet.series));
  return [...groupBy(newestOfEach(lots), (facet) => facet.series.device)].map(([device, own]) => {
    const figures = own.map(lotFigure).sort((a, b) => displayOf(b.series).headline - displayOf(a.series).headline);
    const units = valuesAlong(figures.flatMap((figure) => figure.points), "serial");
    const odd = figures.filter((figure) => figure.outliers.length);
    const isOdd = (unit) => odd.some((figure) => figure.outliers.some((each) => each.unit === unit));
    const ordered = units.length > 12 ? units.toSorted((a, b) => isOdd(b) - isOdd(a)) : units;
    const leading = [...odd, ...figures.filter((figure) => !odd.includes(figure))];
    const chunks = groupBy(figures, (figure) => Math.floor(leading.indexOf(figure) / FIGURES_IN_A_LOT_TABLE));
    const tableOf = (chunk) => {
      const parts = chunk.flatMap((figure) => figure.usualParts);
      const isShared = ([key, phrase]) => conditionOf(key).axis && parts.every(([other, its]) => other !== key || its === phrase);
      const phraseOf = (chosen) => [...new Set(chosen.map(([, phrase]) => phrase))].join(", ");
      const shared = phraseOf(parts.filter(isShared));
      const heading = (figure) => [figure.series.metric_name, figure.phrase && `, ${figure.phrase}`, el("small", {}, phraseOf(figure.usualParts.filter((part) => !isShared(part))))];
      return el("div", { class: "lot-table" },
        table(`${device}: units`, [["Unit", "tight", (unit) => el("strong", {}, unit)], ...chunk.map((figure) => [heading(figure), "", (unit) => [el("small", { class: "narrow-only" }, heading(figure)), lotCell(figure, unit)]])],
          ordered, 12, (unit) => isOdd(unit) && "odd"),
        chunk.some((figure) => figure.usual) && el("small", {}, shared && `At ${shared}. `, "Under each figure is its span over all corners."));
    };
    const [tables, charts] = [el("div"), el("div", { class: "grid wide" })];
    return el("div", { class: "lot" },
      el("h3", {}, `${device} · ${units.length} units side by side`, simulatedChip(own[0].series.bench)),
      el("p", { class: "lead" }, provenance(figures.flatMap((figure) => figure.points)), !odd.length &&
        (units.length < 3 ? " It takes three units to tell an outlier." : ` No unit stands apart from the rest${units.length <= SMALL_LOT ? ", but so small a lot shows only a gross outlier" : ""}.`)),
      odd.length > 0 && el("ul", { class: "card outliers" }, odd.flatMap((figure) => figure.outliers.map((each) => outlierLine(figure, each)))),
      tables, inPages(tables, [...chunks].sort(([a], [b]) => a - b).map(([, chunk]) => chunk), tableOf, 1),
      charts, inPages(charts, odd, lotChart, 2, MOST_PRINTED_CHARTS));
  });
}

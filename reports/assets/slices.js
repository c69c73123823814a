// One metric against one condition, with a second condition as lines or as a heat map.
const MOST_LINES = 8;
const MOST_PRINTED_CHARTS = 12; // of one list
const SAME_LIMIT = 0.01; // of a chart's height: limits nearer than this are one line
const MOST_NUMBERED_COLUMNS = 12; // a wider heat map keeps only its colours

/** Each line is {name, style, points}, with one point at each x. `ring` is [a point, what to call it]. */
function sliceChart({ title, bench, x, sliceLines, ring, bare }) {
  const all = sliceLines.flatMap((line) => line.points);
  const drawn = all.filter(hasNumber);
  const { series } = all[0];
  if (!drawn.length) return el("div", { class: "card panel" }, title && el("h4", {}, title, simulatedChip(bench)), el("p", {}, nothingToDraw(all)));
  const along = sliceAxis(all, x);
  const sharePlaces = new Set(all.map(along.at)).size < sliceLines.reduce((sum, { points }) => sum + new Set(points.map(along.at)).size, 0);
  const log = series.logarithmic && drawn.every((point) => standing(point) > 0);
  const [scale, label] = scaleFor(Math.max(...drawn.map((point) => Math.abs(standing(point)))), series.unit);
  const height = (point) => (hasNumber(point) ? standing(point) / scale : null);
  const hover = (point) => lines(point.series.conditions_text, `${reading(point, series.unit)}  ${interval(point, series.unit)}`, marginText(point), point.verdict);
  // Over texts, the lines stand beside each other.
  const step = along.numeric || !sharePlaces ? 0 : Math.min(0.14, 0.6 / sliceLines.length);
  const shifts = new Map(sliceLines.flatMap(({ points }, place) => points.map((point) => [point, step * (place - (sliceLines.length - 1) / 2)])));
  const marked = (points, marker, more) => markers(points.map((point) => along.at(point) + shifts.get(point)), points.map(height), points.map((point) => (hasNumber(point) ? hover(point) : "")),
    marker, { customdata: points.map((point) => point.series.id), ...more });
  const isExact = (point) => point.value !== null && !isUpperBound(point, series.unit);
  const bounds = drawn.filter((point) => !isExact(point));
  const failed = drawn.filter((point) => point.verdict === "fail");
  const traces = sliceLines.map(({ name, points, style: { colour, symbol }, dash }) => {
    const own = points.toSorted((a, b) => along.at(a) - along.at(b));
    const symbols = own.map((point) => (isExact(point) ? (symbol === "circle" ? symbol : `${symbol}-open`) : point.high === null ? "triangle-up-open" : "triangle-down-open"));
    return marked(own, { color: colour, symbol: symbols, size: own.length > 60 ? 4 : 7, opacity: 1, line: { width: 1.3, color: colour } }, {
      name: plain(name), mode: along.numeric ? "lines+markers" : "markers", line: { color: colour, width: 1.6, dash },
      error_y: own.length > 60 ? {} : errorBars(own.map((point) => (isExact(point) ? point : { value: 0 })), scale, `${colour}99`, log ? 0 : -Infinity),
    });
  });
  const limits = limitTraces(sliceLines, along, scale);
  const voided = all.filter((point) => point.void).length;
  const figure = chart({
    title, bench, label: `${seriesTitle(series)} against ${inSentence(conditionOf(x).name)}`,
    traces: present([
      limits, traces,
      failed.length > 0 && marked(failed, { color: FAILED, symbol: "x", size: 10 }, { name: "fail" }),
      ring && drawn.includes(ring[0]) && marked([ring[0]], { color: NEUTRAL, symbol: "circle-open", size: 20, line: { width: 1.6 } }, { name: ring[1] }),
    ]),
    layout: { xaxis: along.layout, yaxis: axis(series.metric_name + (label && ` (${label})`), { type: log ? "log" : "linear" }) },
    key: [
      ...sliceLines.filter(({ name }) => name).map(({ name, style }) => [style.glyph, name, style.colour]),
      limits.some(({ line }) => line.color === FAILED) && ["╌", "limit", FAILED],
      limits.some(({ line }) => line.color !== FAILED) && ["╌", "each line's own limit"],
      bounds.length > 0 && [bounds[0].high === null ? "△" : "▽", "only a bound"],
      failed.length > 0 && ["✖", "fail", FAILED],
      ring && drawn.includes(ring[0]) && ["◯", ring[1]],
      voided > 0 && ["∅", `${counted(voided, "void point")} not drawn`],
    ],
    onPick: (id) => go({ series: id }),
  });
  figure.classList.toggle("card", !bare);
  return figure;
}

function nothingToDraw(points) {
  const voided = points.find((point) => point.void);
  return voided ? [voidMark(voided), " ", voided.void] : "None of these figures has a value.";
}

/** Texts stand at 0, 1, 2... Numbers stand where they are, with a tick at each if there is room. */
function sliceAxis(points, key) {
  const { name, unit } = conditionOf(key);
  const values = valuesAlong(points, key);
  if (!isNumericAlong(points, key)) {
    const ticks = { tickvals: values.map((_, place) => place), ticktext: values.map((value) => plain(valueLabel(key, value))) };
    return { at: (point) => values.indexOf(valueAt(point, key)), layout: axis(name, { ...ticks, range: [-0.5, values.length - 0.5] }) };
  }
  const [scale, label] = scaleFor(Math.max(Math.abs(values[0]), Math.abs(values.at(-1))), unit);
  const isRoomy = values.slice(1).every((value, place) => value - values[place] >= (values.at(-1) - values[0]) / 9);
  const ticks = isRoomy && { tickvals: values.map((value) => value / scale), ticktext: values.map((value) => String(+(value / scale).toPrecision(10)).replace("-", "−")) };
  return { numeric: true, at: (point) => valueAt(point, key) / scale, layout: axis(name + (label && ` (${label})`), { ...ticks }) };
}

/** Limits that all lines share are drawn once. Others take their line's colour. */
function limitTraces(sliceLines, along, scale) {
  const heights = sliceLines.flatMap((line) => line.points).filter(hasNumber).flatMap((point) => present([standing(point), point.limit_low, point.limit_high]));
  const tolerance = SAME_LIMIT * (Math.max(...heights) - Math.min(...heights));
  const isSame = (one, other) => (one === null || other === null ? one === other : Math.abs(one - other) <= tolerance);
  return ["limit_low", "limit_high"].flatMap((field) => {
    const limited = (points) => points.filter((point) => point[field] !== null);
    const trace = (points, color) => {
      const own = points.toSorted((a, b) => along.at(a) - along.at(b));
      const line = { color, width: 1.3, dash: "6px,4px", shape: along.numeric ? "linear" : "hvh" };
      const [xs, ys] = [own.map(along.at), own.map((point) => (point[field] === null ? null : point[field] / scale))];
      if (!along.numeric) return guide([xs[0] - 0.4, ...xs, xs.at(-1) + 0.4], [ys[0], ...ys, ys.at(-1)], line, { name: "limit" });
      // A limit holds only where it was measured. Steps between those places would cross a curve that passes.
      const isLevel = own.length > 1 && own.every((point) => isSame(point[field], own[0][field]));
      const marker = { symbol: "line-ew-open", size: ys.length > MOST_NUMBERED_COLUMNS ? 4 : 14, color, line: { width: 2 } };
      return guide(xs, ys, line, { name: "limit", mode: isLevel ? "lines" : "lines+markers", marker });
    };
    const believed = sliceLines.map((line) => line.points.filter((point) => !point.void));
    const atEachX = [...groupBy(believed.flat(), along.at).values()];
    if (!limited(believed.flat()).length) return [];
    if (atEachX.every((points) => points.every((point) => isSame(point[field], points[0][field])))) return trace(atEachX.map(([first]) => first), FAILED);
    return believed.flatMap((points, place) => (limited(points).length ? trace(points, sliceLines[place].style.colour) : []));
  });
}

/** Such as "2.10 dB inside its limit". Of a bound, it says no more than the bound does. */
function marginText(point) {
  const distance = hasNumber(point) ? marginOf(point) : null;
  if (distance === null) return "";
  const text = `${amount(Math.abs(distance), point.series.unit)} ${distance < 0 ? "beyond" : "inside"} its limit`;
  return standing(point) === point.value ? text : `its bound is ${text}`;
}

/** One line for each value of `by`. Where several points share a place, the worst stands for them. */
function linesAlong(points, x, by) {
  const groups = by ? valuesAlong(points, by).map((value) => points.filter((point) => valueAt(point, by) === value)) : [points];
  return groups.map((own, place) => ({
    name: by ? phraseAt(own[0], [by]) : "",
    style: shadeOf(own[0].series.platform, place, groups.length),
    points: [...groupBy(own, (point) => valueAt(point, x)).values()].map((alike) => worstOf(alike) ?? alike.find(hasNumber) ?? alike[0]),
  }));
}

/** A table, so that it prints and can be read aloud. The darker a cell, the worse. One row only gives its chart's numbers. */
function heatMap(sliceLines, x, by, worst) {
  const all = sliceLines.flatMap((line) => line.points);
  const { series } = all[0];
  const values = valuesAlong(all, x);
  const dense = values.length > MOST_NUMBERED_COLUMNS;
  const badness = badnessAmong(all);
  const heat = badness ?? standing;
  const heats = all.filter(hasNumber).map(heat).filter(Number.isFinite);
  const [least, most] = [Math.min(...heats), Math.max(...heats)];
  const texts = new Map(all.filter(hasNumber).map((point) => [point, reading(point, series.unit)]));
  const [, unit] = [...texts.values()][0]?.match(/\d (\D+)$/) ?? [];
  const shared = unit && [...texts.values()].every((text) => text.endsWith(` ${unit}`));
  const cell = (point) => {
    if (!point) return el("td", { class: "absent" }, !dense && MISSING);
    const said = point.void ? "void" : texts.get(point) ?? MISSING;
    const share = by && hasNumber(point) && most > least ? Math.max(0, heat(point) - least) / (most - least) : 0;
    const glyph = VERDICT_WEIGHT[point.verdict] && data.glyphs[point.verdict];
    const title = present([point.series.conditions_text, said, point.void, marginText(point), point.verdict]).join("\n");
    const shown = dense ? glyph || (point.void ? "∅" : "\u00a0") : [glyph && `${glyph} `, shared ? said.replace(` ${unit}`, "") : said];
    return el("td", { class: present([point.void ? "void" : glyph && point.verdict, point === worst && "worst"]).join(" "), style: `--heat: ${Math.round(6 + 44 * share)}%` },
      link({ series: point.series.id }, { title, "aria-label": title }, shown));
  };
  const every = dense ? Math.ceil(values.length / 5) : 1;
  const heading = (value, place) => place % every === 0 && el("th", { scope: "col", colspan: Math.min(every, values.length - place) }, valueLabel(x, value));
  const row = ({ points }) => {
    const byValue = new Map(points.map((point) => [valueAt(point, x), point]));
    return el("tr", {}, by && el("th", { scope: "row" }, valueLabel(by, valueAt(points[0], by))), values.map((value) => cell(byValue.get(value))));
  };
  return el("div", { class: "heat-map", style: `--colour: ${shadeOf(series.platform, 0, 1).colour}` },
    el("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": `${seriesTitle(series)} as a heat map` },
      el("table", { class: dense && "dense", style: `--columns: ${values.length}` },
        el("thead", {},
          el("tr", {}, by && el("th", { rowspan: 2, scope: "col", class: "corner" }, conditionOf(by).name), el("th", { colspan: values.length, scope: "colgroup", class: "across" }, conditionOf(x).name)),
          el("tr", {}, values.map(heading))),
        el("tbody", {}, sliceLines.map(row)))),
    el("small", {}, `${series.metric_name}${shared ? ` in ${unit}` : ""}.`, by && ` The stronger the colour, the ${badness ? "worse" : "higher"}.`));
}

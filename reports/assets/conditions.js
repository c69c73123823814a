// The section "Against conditions": each figure's worst corner, one figure in depth, spectra, and units.
const NO_SECOND_AXIS = "-";
const WORST_OF_ALL = ""; // in place of a value at which a condition is held

const namesOfKeys = (keys) => keys.map((key) => inSentence(conditionOf(key).name)).join(", ");

function rangeText(points) {
  const numbers = points.map(standing);
  const [least, most] = [Math.min(...numbers), Math.max(...numbers)].map((number) => points[numbers.indexOf(number)]);
  const [low, high] = [least, most].map((point) => reading(point, point.series.unit));
  return low === high ? low : between(low, high);
}

/** Runs with other axes give one figure several families. The newest stands for it. */
function newestOfEach(facets) {
  const figures = groupBy(facets, ({ series, phrase }) => [series.dut, series.campaign, series.metric, phrase].join("\n"));
  return [...figures.values()].map((own) => greatestBy(own, (facet) => facet.run.index + facet.points.length / 1e7));
}

function showConditions(bench) {
  const families = familiesOn(bench);
  const facets = families.flatMap(facetsOf);
  const isWanted = ({ series, keys }) => view.metric || view.platform === "rack" || (!isOfRack(series) && !isSweep(series) &&
    keys.some((key) => conditionOf(key).axis || key === "scenario" || key === displayOf(series).against));
  const rows = newestOfEach(facets.filter(isWanted)).map((facet) => ({ ...facet, worst: isSweep(facet.series) ? undefined : worstOf(facet.points) }));
  const newest = shownRuns().find((run) => run.bench === bench && run.measured);
  for (const row of rows) row.when = row.run.day !== newest.day && `on ${dayText(row.run.day)}`;
  const urgency = ({ worst, keys, points, run }) => 16 * (newest.time - run.time <= CURRENT_MS) + 4 * (VERDICT_WEIGHT[worst?.verdict] ?? 0) +
    2 * keys.some((key) => conditionOf(key).axis) + Boolean(worst?.verdict || points.some((point) => point.void));
  rows.sort((a, b) => urgency(b) - urgency(a));
  const chosen = families.find((family) => family.id === view.figure) ?? rows[0]?.family;
  const slice = chosen && sliceOf(chosen, rows.find((row) => row.family === chosen));
  const [curves, cardMakers] = [el("div", { class: "grid wide" }), [...spectrumCards(bench), ...declaredCurves(rows.filter((row) => !isInSlice(row, slice)))]];
  showSection("conditions", (chosen || cardMakers.length > 0) && [
    el("div", { class: "heading" }, el("h2", {}, "Against conditions"), simulatedChip(bench), el("p", {}, "The latest figure in each corner.")),
    rows.length > 1 && worstCorners(rows, chosen, slice),
    chosen && explorer(families, chosen, slice),
    curves, inPages(curves, cardMakers, (draw) => draw(), 4, MOST_PRINTED_CHARTS),
    lotBlocks(facets),
  ]);
}

/** A section with nothing to show is left out, and so is its link. */
function showSection(id, content) {
  refill(byId(id), content);
  for (const part of [byId(id), document.querySelector(`nav [data-section=${id}]`)]) part.hidden = !content;
}

function worstCorners(rows, chosen, slice) {
  const isShown = ({ family, points }) => family === chosen && points.some((point) => slice.points.includes(point));
  const holding = ({ kinds, points }) => String(new URLSearchParams(kinds.map((key) => [key, valueAt(points[0], key)])));
  const voided = ({ points }) => points.filter((point) => point.void);
  return el("div", { class: "worst-corners" }, table("Worst corners", [
    ["Figure", "", (row) => [
      link({ figure: row.id, x: "", by: "", hold: holding(row), at: "explorer" }, {}, facetTitle(row)),
      el("small", { class: "roomy" }, `${counted(row.points.length, "point")} across ${namesOfKeys(row.keys)}`), row.when && el("small", {}, `measured ${row.when}`)]],
    ["Range", "tight roomy", (row) => [row.points.some(hasNumber) && rangeText(row.points.filter(hasNumber)), " ",
      voided(row).length > 0 && el("span", { class: "chip void", title: voided(row)[0].void }, `${voided(row).length} void`)]],
    ["Worst corner", "where", ({ worst, keys, points }) => (worst ? [unbrokenPhraseAt(worst, keys), el("small", {}, reading(worst, worst.series.unit))] : points.every((point) => point.void) ? voidMark(points[0]) : MISSING)],
    ["Margin", "tight", ({ worst }) => worst && marginOf(worst) !== null && [
      el("strong", { title: marginText(worst) }, standing(worst) !== worst.value && "bound: ", marginOf(worst) < 0 && "−", amount(Math.abs(marginOf(worst)), worst.series.unit)),
      " ", verdictMark(worst.verdict)]],
  ], rows, rows.length > 8 ? 6 : 8, (row) => isShown(row) && "current"));
}

/** What the address asks of this family. What it leaves open goes through the worst corner, or else the nominal one. */
function sliceOf(family, leading) {
  const asked = view.figure === family.id ? view : {};
  const given = new URLSearchParams(asked.hold);
  const heldAt = (key) => valuesAlong(family.points, key).find((value) => String(value) === given.get(key));
  const order = keysByEffect(family.points, family.keys);
  const free = order.filter((key) => heldAt(key) === undefined);
  const x = order.includes(asked.x) ? asked.x : free[0] ?? order[0];
  const by = asked.by === NO_SECOND_AXIS ? undefined : order.includes(asked.by) && asked.by !== x ? asked.by : free.find((key) => key !== x);
  const rest = family.keys.filter((key) => key !== x && key !== by);
  const within = (points, held) => points.filter((point) => [...held].every(([key, value]) => value === WORST_OF_ALL || valueAt(point, key) === value));
  const held = new Map(rest.map((key) => [key, given.get(key) === WORST_OF_ALL ? WORST_OF_ALL : heldAt(key)]).filter(([, value]) => value !== undefined));
  const open = within(family.points, held);
  const worst = !isSweep(family.series) && worstOf(asked.figure || !leading ? family.points : leading.points);
  const through = open.length > 0 && ((worst && worstOf(open.includes(worst) ? [worst] : open)) || nominalOf(open));
  for (const key of rest.filter((each) => !held.has(each))) {
    const isThin = through && worst && valuesAlong(within(open, [[key, valueAt(through, key)]]), x).length < 2; // as with listed corners
    held.set(key, !through || isThin ? WORST_OF_ALL : valueAt(through, key));
  }
  return { x, by, held: new Map(rest.map((key) => [key, held.get(key)])), worst: worst || undefined, points: within(family.points, held) };
}

function explorer(families, family, { x, by, held, worst, points }) {
  const { series } = family;
  const now = { figure: family.id, x, by: by ?? NO_SECOND_AXIS };
  const keyOptions = (keys) => keys.map((key) => [key, conditionOf(key).name]);
  const familyOptions = [...groupBy(families, (each) => each.series.device)].map(([device, own]) =>
    [own.map((each) => [each.id, `${seriesTitle(each.series)}, across ${namesOfKeys(each.keys)}`]), device]);
  const holder = ([key, value]) => picker(`hold ${key}`, conditionOf(key).name,
    [...valuesAlong(family.points, key).map((each) => [String(each), valueLabel(key, each)]), ...(worst || value === WORST_OF_ALL ? [[WORST_OF_ALL, "The worst of all"]] : [])],
    String(value), (picked) => ({ ...now, hold: String(new URLSearchParams([...new Map(held).set(key, picked)])) }));
  const fixed = phraseAt(family.points[0], conditionKeys(series).filter((key) => !family.keys.includes(key)));
  const sliceLines = points.length ? linesAlong(points, x, by) : [];
  const hasChart = sliceLines.length <= MOST_LINES;
  return el("div", { class: "card", id: "explorer" },
    el("div", { class: "pickers" },
      picker("figure", "Figure", familyOptions, family.id, (figure) => ({ figure, x: "", by: "", hold: "" })),
      family.keys.length > 1 && picker("x", "Against", keyOptions(family.keys), x, (key) => ({ ...now, x: key, by: key === by ? x : now.by, hold: "" })),
      family.keys.length > 1 && picker("by", "Second axis", [...keyOptions(family.keys.filter((key) => key !== x)), [NO_SECOND_AXIS, "None"]], now.by, (key) => ({ ...now, by: key, hold: "" })),
      [...held].map(holder)),
    el("p", { class: "worst-line" }, worst && [
      el("strong", {}, "Worst corner: ", unbrokenPhraseAt(worst, family.keys), "."), " ",
      link({ series: worst.series.id }, {}, reading(worst, series.unit)),
      marginText(worst) && [`, ${marginText(worst)} `, el("span", { class: "limits" }, `(${span(worst.limit_low, worst.limit_high, series.unit)})`)], " ",
      verdictMark(worst.verdict)], el("small", {}, provenance(family.points), fixed && ` Conditions held: ${fixed}.`)),
    !points.length ? el("p", { class: "aside" }, "Nothing was measured at these values together.")
      : el("div", { class: hasChart && by ? "beside" : "" },
        hasChart && sliceChart({ bench: series.bench, x, sliceLines, ring: worst && [worst, "worst corner"], bare: true }),
        !hasChart || (points.some(hasNumber) && (by || sliceLines[0].points.length <= MOST_NUMBERED_COLUMNS)) ? heatMap(sliceLines, x, by, worst) : null));
}

function spectrumCards(bench) {
  const masked = shownSeries().filter((series) => series.bench === bench && displayOf(series).masked);
  return [...groupBy(masked, (series) => series.device)].map(([device, own]) => () => {
    const sets = [...groupBy(own, (series) => conditionKeys(series).join()).values()].map(currentPoints);
    return maskCards(`spectrum ${device}`, greatestBy(sets, (points) => Math.max(...points.map((point) => point.run.index))));
  });
}

const isInSlice = ({ series, points }, slice) => slice.x === displayOf(series).against && points.every((point) => slice.points.includes(point));

/** A metric that declares what it is drawn against, such as rejection against offset, always has its chart. */
function declaredCurves(rows) {
  return rows.filter(({ series, keys }) => keys.includes(displayOf(series).against)).map((row) => () => {
    const { series, points, worst } = row;
    const [x, ...others] = keysByEffect(row.family.points, row.keys); // the same for each interferer
    const by = others.find((key) => valuesAlong(points, key).length <= MOST_LINES);
    const rest = others.filter((key) => key !== by);
    const title = `${seriesTitle(series)} against ${inSentence(conditionOf(x).name)}`;
    const card = sliceChart({ title, bench: series.bench, x, sliceLines: linesAlong(points, x, by), ring: worst && [worst, marginOf(worst) === null ? "worst" : "least margin"] });
    const fixed = conditionKeys(series).filter((key) => !row.keys.includes(key));
    card.querySelector("h4").after(el("small", {}, present([phraseAt(points[0], fixed), rest.length > 0 && `the worst across ${namesOfKeys(rest)}`, row.when && `measured ${row.when}`]).join("; ")));
    if (worst && marginText(worst)) card.append(el("p", { class: "caption" }, `At ${phraseAt(worst, row.keys)}: `, el("strong", {}, reading(worst, series.unit)), `, ${marginText(worst)} `, verdictMark(worst.verdict)));
    return card;
  });
}

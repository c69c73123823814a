// The section "Two runs together": a table of differences, and curves on the same axes.
const MANY_FIGURES = 50; // enough for one to move by chance now and then
const MOST_ALIKE_ROWS = 3; // more corners than this that moved the same way share a row
const MOST_ROWS = 60; // that one click adds
const BEFORE_STYLE = { colour: NEUTRAL, symbol: "square", glyph: "□" };

function showTogether(bench) {
  const list = shownSeries().filter((series) => series.bench === bench);
  const [runs, firmware, images] = [shownRuns(), firmwareSides(bench, list).filter((sides) => sides.length > 1), imageSides(bench, list)];
  const named = (id) => {
    const run = data.runs.find((each) => each.id === id);
    return run ? runSide(run) : [...firmware.flat(), ...images].find((side) => side.id === id);
  };
  const newest = runs.find((run) => run.bench === bench && run.measured);
  const previous = newest && previousRun(newest);
  const lastImages = images.length > 1 && { sides: images.slice(-2), text: `${images.at(-2).short} → ${images.at(-1).short}` };
  const wasForImages = lastImages && lastImages.sides.every((side) => side.place === newest?.index);
  const usual = present([
    wasForImages && lastImages,
    previous && allowsDay(previous.day) && { sides: [previous, newest].map(runSide), text: "The last two runs" },
    firmware.map((sides) => ({ sides: sides.slice(-2), text: `${sides[0].device}: ${sides.at(-2).short} → ${sides.at(-1).short}` })),
    !wasForImages && lastImages,
  ]);
  const [first, second] = usual[0]?.sides ?? (runs.length > 1 ? [runs[1], runs[0]].map(runSide) : []);
  const after = view.after ? named(view.after) : second;
  const earlier = view.after && after?.run && previousRun(after.run);
  const before = view.before ? named(view.before) : earlier ? runSide(earlier) : first;
  if (!view.before && !view.after && !after) return showSection("together", false);

  const runText = (run) => present([momentText(run.started), data.benches.length > 1 && run.bench.name, firmwareText(run)]).join(" · ");
  const options = (side, asked) => [
    ...(side ? [] : [[asked ?? "", asked ?? MISSING]]),
    [firmware.flat().map(({ id, name }) => [id, name]), "Firmware"],
    [images.map(({ id, name }) => [id, name]), "Images"],
    [[...new Set(present([runs, side?.run]))].map((run) => [run.id, runText(run)]), "Runs"],
  ];
  const now = { before: before?.id ?? view.before, after: after?.id ?? view.after };
  const shortcut = ({ sides: [old, fresh], text }) =>
    link({ before: old.id, after: fresh.id, at: "together" }, { "aria-current": old.id === now.before && fresh.id === now.after && "true" }, text);
  const missing = present([view.before && !before && view.before, view.after && !after && view.after]);
  showSection("together", [
    el("div", { class: "heading" }, el("h2", {}, headingOf(before, after)),
      simulatedChip({ simulated: before?.bench.simulated || after?.bench.simulated })),
    usual.length > 1 && el("nav", { class: "shortcuts", "aria-label": "Usual comparisons" }, usual.map(shortcut)),
    comparisonOf(before, after, missing, el("div", { class: "pickers" },
      picker("before", "Before", options(before, view.before), now.before, (id) => ({ ...now, before: id })),
      picker("after", "After", options(after, view.after), now.after, (id) => ({ ...now, after: id })))),
  ]);
}

function headingOf(before, after) {
  const kinds = new Set(present([before, after]).map((side) => (side.run ? "runs" : side.device ? "firmware versions" : "firmware images")));
  return kinds.size > 1 ? "Before and after" : `Two ${[...kinds][0] ?? "runs"} together`;
}

function comparisonOf(before, after, missing, pickers) {
  const refusal = (text) => el("div", { class: "card" }, pickers, el("p", { class: "outcome" }, text));
  if (!before || !after) return refusal(missing.length ? `This view has no run, firmware or image named ${missing.join(" or ")}.` : "There is no earlier run to compare with.");
  const [old, fresh] = [before.points(), after.points()];
  const found = differencesOf(old, fresh);
  const urgency = ({ fresh: { series }, word, flipped }) => 4 * !isSweep(series) + 2 * (word === "worse") + flipped;
  const moved = found.pairs.filter((pair) => pair.moved).sort((a, b) => urgency(b) - urgency(a));
  const steady = found.pairs.filter((pair) => !pair.moved);
  const curves = el("div", { class: "grid wide" });
  const drawn = (side, points, role) => ({ ...side, shown: [...points.values()], short: before.short === after.short ? role : side.short });
  const overlays = overlaysOf(drawn(before, old, "before"), drawn(after, fresh, "after"), found.pairs);
  return [
    el("div", { class: "card" }, pickers,
      el("p", { class: "outcome" }, outcomeOf(found, moved)),
      el("ul", { class: "circumstances" }, circumstancesOf(before, after, [old, fresh].map((side) => [...side.values()]), found).map((text) => el("li", {}, text)))),
    moved.length > 0 && movedFigures(moved),
    steady.length > 0 && steadyFigures(steady),
    curves, inPages(curves, overlays, ({ draw }) => draw(), 3, Math.min(MOST_PRINTED_CHARTS, Math.max(4, overlays.filter((each) => each.moved).length))),
  ];
}

function outcomeOf({ pairs, onlyBefore, onlyAfter, voided }, moved) {
  if (!pairs.length) return el("strong", {}, voided.length ? "These two share no figure that is not void." : "These two have no figure in common.");
  const count = (word) => moved.filter((pair) => pair.word === word).length;
  const steady = pairs.length - moved.length;
  const [lost, gained] = [onlyBefore, onlyAfter].map((points) => points.filter((point) => !isSweep(point.series)).length); // a sweep picks its own levels
  const rest = present([
    steady > 0 && `${steady.toLocaleString("en")} ${moved.length ? "did not" : "compared"}`,
    lost > 0 && `${lost.toLocaleString("en")} measured only before`, gained > 0 && `${gained.toLocaleString("en")} measured only after`,
  ]).join("; ");
  return [
    el("strong", {}, moved.length ? `${counted(moved.length, "figure")} moved by more than ${moved.length > 1 ? "their" : "its"} uncertainty.`
      : "No figure moved by more than its uncertainty."),
    ["worse", "better", "higher", "lower"].map((word) => count(word) > 0 && [" ", chip(word, `${count(word).toLocaleString("en")} ${word}`)]), rest && el("span", { class: "interval" }, ` ${rest}.`),
    moved.length > 0 && pairs.length >= MANY_FIGURES && el("small", {}, "About one figure in 200 moves that far by chance."),
  ];
}

/** What else differed, and so may be the cause. */
function circumstancesOf(before, after, sides, { pairs, voided }) {
  const went = (what, old, fresh) => (old || "none") !== (fresh || "none") && `${what} went from ${old || "none"} to ${fresh || "none"}.`;
  const hardware = ({ identity, firmware }) => (firmware ? identity.replaceAll(firmware, "") : identity);
  const runPairs = [...groupBy(pairs, ({ old, fresh }) => `${old.run.index} ${fresh.run.index}`).values()].map(([{ old, fresh }]) => [old.run, fresh.run]);
  const devices = runPairs.flatMap(([old, fresh]) => data.devices[fresh.devices].map((now) => {
    const was = data.devices[old.devices].find((device) => device.name === now.name);
    return was && hardware(was) !== hardware(now) && went(now.label, was.identity, now.identity);
  }));
  return [...new Set(present([
    [before, after].map((side, place) => !side.run && sides[place].length > 0 && `${side.name}: ${inSentence(provenance(sides[place].map((point) => (side.device ? { run: point.run } : point))))}`),
    went("The bench", before.bench.name, after.bench.name),
    (before.run || after.run) && pairs.map(({ old, fresh }) => old.firmware && fresh.firmware && went(`Firmware of ${fresh.series.device}`, old.firmware, fresh.firmware)),
    before.bench === after.bench && devices,
    runPairs.map(([old, fresh]) => [went("The calibration", old.calibration, fresh.calibration), went("Planted faults", old.faults.join(", "), fresh.faults.join(", "))]),
    [...groupBy(voided, (point) => point.void)].map(([reason, points]) => `${counted(points.length, "figure is", "figures are")} void, and not compared: ${reason}`),
  ]))];
}

/** A change that runs through a whole matrix is one row, until the reader asks for each corner. */
function movedFigures(moved) {
  const rows = curvesAsRows(moved);
  const kindOf = ({ fresh: { series }, word, flipped }) => [series.dut, series.campaign, series.metric, word, flipped].join("\n");
  const folded = [...groupBy(rows, kindOf).values()]
    .flatMap((alike) => (alike.length > MOST_ALIKE_ROWS ? { ...greatestBy(alike, (row) => row.size), alike } : alike));
  const box = el("div", { class: "differences" }, differenceTable("Differences", folded),
    folded.length < rows.length && button(`Show each of the ${rows.length.toLocaleString("en")} rows`, () => {
      fill(box, differenceTable("Differences", rows, MOST_ROWS));
      box.querySelector("a").focus({ preventScroll: true });
    }, { class: "unfold" }));
  return box;
}

/** They are listed only if the reader asks. */
function steadyFigures(steady) {
  const box = el("div", { class: "steady" }, button(`Show the ${counted(steady.length, "figure")} that did not move`, () => {
    fill(box, el("h3", {}, "Within their uncertainty"), differenceTable("Figures that did not move", curvesAsRows(steady.map((pair) => ({ ...pair, word: null }))), MOST_ROWS));
    box.querySelector("a").focus({ preventScroll: true });
  }, { class: "unfold" }));
  return box;
}

/** The points of one curve share a row, under the one that moved most. */
function curvesAsRows(listed) {
  const rowOf = (pair) => (isSweep(pair.fresh.series) ? figureKey(pair.fresh.series, WITHIN_A_SWEEP) + pair.word : pair);
  return [...groupBy(listed, rowOf).values()].map((pairs) => ({ ...greatestBy(pairs, (pair) => pair.size), others: pairs.length - 1 }));
}

/** Such as: and 53 more like it: +2.87 dB to +3.04 dB. */
function alikeText(alike) {
  if (isSweep(alike[0].fresh.series)) return `and ${alike.length - 1} more curves like it`;
  const valued = alike.filter(({ old, fresh }) => old.value !== null && fresh.value !== null);
  const ends = [-1, 1].map((sign) => greatestBy(valued, ({ old, fresh }) => sign * Math.abs(fresh.value - old.value)));
  const steps = new Set(present(ends).map(({ old, fresh }) => difference(old.value, fresh.value, fresh.series.unit)));
  return `and ${(alike.length - 1).toLocaleString("en")} more like it${steps.size ? `: ${[...steps].join(" to ")}` : ""}`;
}

/** On a phone, a step and its share may stand on two lines. */
const stepParts = (old, fresh) => difference(old.value, fresh.value, fresh.series.unit).split(/ (?=\()/)
  .map((part, place) => [place > 0 && " ", el("span", { class: "whole" }, part)]);

function differenceTable(label, rows, first = rows.length > 10 ? 8 : 10) {
  const said = (point) => [el("span", { class: "whole" }, reading(point, point.series.unit)), " ", point.verdict !== "pass" && verdictMark(point.verdict)];
  return table(label, [
    ["Figure", "", ({ old, fresh, others }) => [
      link({ series: fresh.series.id }, {}, seriesTitle(fresh.series)),
      el("small", {}, phraseAt(fresh, keysBeside(fresh.series)), others > 0 && `; and ${counted(others, "more point")} of this curve`),
      el("small", { class: "narrow-only" }, said(old), "→ ", said(fresh))]],
    ["Before", "tight roomy", ({ old }) => said(old)],
    ["After", "tight roomy", ({ fresh }) => said(fresh)],
    ["Change", "change", ({ old, fresh, word, alike }) => [
      old.value !== null && fresh.value !== null && el("strong", {}, stepParts(old, fresh)), " ", word && directionChip(word),
      alike && el("small", {}, alikeText(alike))]],
  ], rows, first);
}

// The list of runs, and one run in detail.
const RESULTS = {
  error: "! rack error", failed: "✕ failed", inconclusive: "? inconclusive", skipped: "– not run", passed: "✓ passed",
};
const stateChip = (run) => chip(run.state, `${data.glyphs[run.state]} ${data.labels[run.state]}`);
const seconds = (duration) => (duration === null ? "" : quantity(+duration.toPrecision(3), "s"));

/** Runs that measured nothing stay listed under any platform: they may be why its figures are missing. */
function shownRuns() {
  const measured = new Set();
  if (view.platform || view.metric) {
    for (const series of data.series.filter(allowsSeries)) {
      for (let at = series.start; at < series.end; at++) measured.add(columns.run[at]);
    }
  }
  const relevant = (run) => !(view.platform || view.metric) || measured.has(run.index) || !run.measured;
  return data.runs.filter((run) => allows("bench", run.bench.name) && allowsDay(run.day) && relevant(run)).reverse();
}

function countsText(run) {
  const words = { passed: "passed", failed: "failed", error: "rack error", inconclusive: "inconclusive", skipped: "not run" };
  return Object.entries(run.counts).filter(([, number]) => number)
    .map(([result, number]) => (result === "error" ? counted(number, words.error) : `${number} ${words[result]}`)).join(", ");
}

const versionsText = (versions) => new Intl.ListFormat("en-GB").format(versions);
const firmwareText = (run) => run.firmware.map(([device, versions]) => `${device} ${versionsText(versions)}`).join(", ");

/** A version that the device did not have in its run before stands out. */
function firmwareCell(run) {
  return run.firmware.map(([device, versions]) => {
    const versionsIn = (other) => other.firmware.find(([name]) => name === device)?.[1];
    const earlier = data.runs.findLast((other) => other.index < run.index && other.bench === run.bench && versionsIn(other));
    const isNew = earlier && versions.some((version) => !versionsIn(earlier).includes(version));
    return [el("span", { class: isNew && "new", title: isNew && `Before: ${versionsText(versionsIn(earlier))}` }, `${device} ${versionsText(versions)}`), " "];
  });
}

function showRuns() {
  const runs = shownRuns();
  const chosen = view.run ? data.runs.find((run) => run.id === view.run) : runs[0];
  byId("runs-count").textContent = runs.length ? `${counted(runs.length, "run")}${runs.length > 1 ? ", the newest first" : ""}.` : "No run matches the filters.";
  fill(byId("runs-list"), runs.length > 0 && table("Runs", [
    ["Started (UTC)", "started", (run) => [runLink(run), el("small", { class: "narrow-only firmware" }, firmwareCell(run))]],
    ["Verdict", "", (run) => [stateChip(run), run.pins.length > 0 && [" ", chip("rank", "baseline")]]],
    data.benches.length > 1 && ["Bench", "", (run) => run.bench.name],
    ["Firmware", "firmware roomy", firmwareCell],
    ["Results", "roomy", countsText],
    runs.some((run) => run.depth !== runs[0].depth) && ["Depth", "roomy", (run) => run.depth],
  ].filter(Boolean), runs, 7, (run) => run === chosen && "current"));
  if (chosen) refill(byId("run"), runDetail(chosen));
  else refill(byId("run"), view.run && el("p", { class: "card plain" }, `This report has no run ${view.run}.`));
}

function runDetail(run) {
  const own = data.series.filter((series) => series.bench === run.bench && allowsOnAnyBench(series));
  const points = pointsOfRun(run, own);
  const attached = run.attachments.filter((attachment) => allows("platform", attachment.platform_id) && !view.metric);
  const files = attached.filter((attachment) => !attachment.plot);
  const recoveries = points.filter((point) => point.series.recoveries && point.value);
  const earlier = previousRun(run);
  const trouble = !["pass", "unjudged"].includes(run.state);
  return [
    el("div", { class: "heading" },
      el("h2", {}, `Run of ${momentText(run.started)}`), stateChip(run), simulatedChip(run.bench),
      run.firmware.length > 0 && el("p", { class: "firmware" }, `Firmware: ${firmwareText(run)}`),
      button("CSV of this run", () => downloadCsv(own, [run.index, run.index + 1]))),
    el("div", { class: "card" },
      facts([
        ["Verdict", run.headline], ["Run", run.id], ["Bench", run.bench.bench], ["Status", run.status !== "complete" && run.status], ["Depth", run.depth],
        ["Decision rule", run.rule], ["Seed", run.seed], ["Planted faults", run.faults.join(", ")], ["Calibration", run.calibration ?? "none"],
        ["Void figures", run.void || null], ["Air time", seconds(run.air_time_s)],
        [run.time_is_counted ? "Bench time, simulated" : "Bench time", seconds(run.bench_time_s)],
        ["Wire log", run.wire_log && el("a", { href: run.wire_log }, "Open")],
        ["Compare with", earlier && link({ before: earlier.id, after: run.id, at: "together" }, {}, momentText(earlier.started))],
      ]),
      el("ul", { class: "notes" }, [...new Set([...run.unsafe, ...run.notes, ...run.pins])].map((note) => el("li", { class: "message" }, note)))),
    el("div", { class: "grid wide" },
      runCurves(run, points), runPlots(run, attached.filter((attachment) => attachment.plot))),
    el("div", { class: "grid files" }, files.map((file) => fileCard(file, run))),
    recoveries.length > 0 && [el("h3", {}, "Recoveries"), table("Recoveries", [
      ["Platform", "", (point) => point.series.device],
      ["Cause", "", (point) => point.series.conditions_text],
      ["Times", "tight", (point) => point.value],
      ["What happened", "prose", (point) => [point.details?.events ?? []].flat().map((event) => el("p", {}, String(event)))],
    ], recoveries)],
    el("div", { class: "folds" },
      testsFold(run, trouble && !view.metric),
      points.length > 0 && fold("Measurements", el("span", {}, points.length), () => measurementTable(points), Boolean(view.metric)),
      devicesFold(run, points)),
    !run.whole && el("p", { class: "aside" }, "To keep this file small, it leaves out some of this run's plots, notes and passed tests. For all of them: ",
      el("code", {}, `radiorack report --run ${run.id} -o run.html`)),
  ];
}

function fileCard(file, run) {
  return el("div", { class: "card panel" },
    el("h4", {}, `${file.platform} · ${file.name}`, simulatedChip(run.bench)),
    file.void && el("small", {}, chip("void", "void"), ` Its test has void figures${file.path ? "." : ", so it is not drawn."}`),
    file.path && el("small", {}, file.href ? [el("a", { href: file.href, title: file.path }, file.path.split("/").at(-1)), ` · ${file.size}`] : `${file.path} is no longer in the results folder.`),
    file.audio && el("audio", { controls: true, preload: "metadata", src: `data:audio/wav;base64,${file.audio}`, "aria-label": file.name }));
}

function testsFold(run, open) {
  const order = Object.keys(RESULTS);
  const tests = run.tests.map(([test, result, message, duration]) => ({ ...data.tests[test], result, message, duration }))
    .filter((test) => allows("platform", test.platform ?? undefined))
    .sort((a, b) => order.indexOf(a.result) - order.indexOf(b.result));
  return tests.length > 0 && fold("Tests", el("span", {}, countsText(run)), () => table("Tests", [
    ["Result", "", (test) => chip(test.result, RESULTS[test.result])],
    ["Test", "prose", (test) => [test.name, test.message && el("small", { class: "message" }, test.message)]],
    ["Took", "tight roomy", (test) => test.duration > 0 && seconds(test.duration)],
  ], tests, Math.max(6, tests.filter((test) => test.result !== "passed").length)), open);
}

function measurementTable(points) {
  const remarks = ({ note, published, series }) =>
    present([published !== undefined && `published ${quantity(published, series.unit)}`, note]).join(". ");
  return table("Measurements", [
    ["Figure", "prose", (point) => [
      link({ series: point.series.id }, {}, seriesTitle(point.series)), " ",
      el("span", { class: "interval" }, point.series.conditions_text), el("small", {}, remarks(point)),
    ]],
    ...POINT_COLUMNS,
  ], points);
}

function devicesFold(run, points) {
  let devices = data.devices[run.devices];
  if (!devices.length) { // an imported run knows only what its measurements say
    const firmware = new Map(points.filter((point) => point.firmware).map((point) => [point.series.device, point.firmware]));
    devices = [...firmware].map(([label, firmware]) => ({ label, firmware }));
  }
  return devices.length > 0 && fold("Instruments and firmware", el("span", {}, devices.length), () => table("Instruments and firmware", [
    ["Device", "tight", (device) => device.label],
    ["Driver", "tight", (device) => device.driver],
    ["Identity", "prose", (device) => device.identity],
    ["Firmware", "", (device) => device.firmware],
  ], devices));
}

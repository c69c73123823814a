// Plotly charts. They are drawn one at a time after the page is up, so the page never waits for them.
const SYMBOLS = [["circle", "●"], ["square", "□"], ["cross", "✛"], ["triangle-up", "△"], ["star", "☆"], ["pentagon", "⬠"]];
const NEUTRAL = "#808a9c";
const FAILED = "#e0501a";
const DOUBTFUL = "#c28a00";
const MOST_SWINGS = 80; // from bottom to top or back, that a chart's width can show as a line
const waiting = [];
let plotlyLoaded;
let drawing = false;

// Plotly reads a little HTML, and %{...}, in any text that it is given.
const plain = (text) => String(text).replace(/[&<>%]/g, (letter) => `&#${letter.charCodeAt(0)};`);
const lines = (...parts) => present(parts).map(plain).join("<br>");

function styleAt(index) {
  const [symbol, glyph] = SYMBOLS[index % SYMBOLS.length];
  return { colour: data.colours[index % data.colours.length], symbol, glyph };
}

/** A hue always means a platform. Its scenarios, corners, units or runs are shades of that hue, each with a symbol. */
function shadeOf(platformId, index, count) {
  const own = data.platforms.find((platform) => platform.id === platformId);
  const colour = own ? styleAt(own.style).colour : NEUTRAL;
  if (count < 2) return { ...styleAt(index), colour };
  const toward = -0.12 + (0.7 * index) / (count - 1); // from a little darker to much lighter: both themes show all
  const mixed = (hex) => parseInt(hex, 16) * (1 - Math.abs(toward)) + 255 * Math.max(toward, 0);
  return { ...styleAt(index), colour: colour.replace(/\w\w/g, (hex) => Math.round(mixed(hex)).toString(16).padStart(2, "0")) };
}

function legend(entries) {
  const entry = ([glyph, text, colour]) =>
    el("li", { class: colour && "named", style: colour && `--colour: ${colour}` }, el("b", { "aria-hidden": true }, glyph), text);
  return el("ul", { class: "legend" }, entries.filter(Boolean).map(entry));
}

function axis(title, more) {
  return { title: { text: plain(title), standoff: 8 }, automargin: true, zeroline: false, exponentformat: "power", ...more };
}

function chart({ title, bench, label, traces, layout, key, onPick }) {
  const plot = el("div", { class: "plot", role: "figure", "aria-label": label ?? title });
  waiting.push({ plot, traces, layout, onPick });
  document.documentElement.dataset.charts = "drawing";
  if (!drawing) drawWaiting();
  return el("figure", { class: "card chart" }, title && el("h4", {}, title, simulatedChip(bench)), plot, legend(key));
}

async function drawWaiting() {
  drawing = true;
  const pause = () => new Promise((resume) => setTimeout(resume));
  await pause();
  plotlyLoaded ??= unpacked("plotly").text().then((source) => document.head.append(el("script", {}, source)));
  await plotlyLoaded;
  while (waiting.length) {
    const urgent = Math.max(0, waiting.findIndex(({ plot }) => plot.closest("dialog")));
    const [job] = waiting.splice(urgent, 1);
    if (job.plot.isConnected) await draw(job).catch((error) => console.error(error));
    await pause();
  }
  drawing = false;
  document.documentElement.dataset.charts = "drawn";
}

/** Printing does not wait, so whatever is still in the queue is drawn at once. */
function drawNow() {
  if (!window.Plotly) return;
  for (const job of waiting.splice(0)) if (job.plot.isConnected) draw(job).catch((error) => console.error(error));
  makeScalable(document);
}

function makeScalable(plot) {
  for (const picture of plot.querySelectorAll(".main-svg")) {
    picture.setAttribute("viewBox", `0 0 ${picture.getAttribute("width")} ${picture.getAttribute("height")}`);
  }
}

async function draw({ plot, traces, layout, onPick }) {
  const touch = matchMedia("(pointer: coarse)").matches;
  await Plotly.newPlot(plot, traces, {
    margin: { l: 8, r: 8, t: 22, b: 8 },
    font: { family: getComputedStyle(plot).fontFamily, size: 11 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#171c26", bordercolor: "#586174", font: { color: "#fff" }, align: "left" },
    dragmode: touch ? false : "zoom", // a finger must scroll the page
    ...layout,
  }, { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]], showTips: false });
  makeScalable(plot);
  plot.on("plotly_afterplot", () => makeScalable(plot));
  plot.on("plotly_click", ({ points }) => points[0].customdata && onPick?.(points[0].customdata));
}

/** Replaces an element's content, and frees the charts that were in it. */
function refill(element, ...children) {
  element.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  fill(element, children);
}

function errorBars(points, scale, colour, floor = -Infinity) {
  return {
    type: "data", symmetric: false, color: colour, thickness: 1.1, width: 2.5,
    array: points.map((point) => ((point.high ?? point.value) - point.value) / scale),
    arrayminus: points.map((point) => (point.value - Math.max(point.low ?? point.value, floor)) / scale),
  };
}

const markers = (x, y, hovertext, marker, more) =>
  ({ type: "scatter", mode: "markers", x, y, hovertext, hoverinfo: "text", marker, ...more });
const guide = (x, y, line, more) => ({ type: "scatter", mode: "lines", x, y, hoverinfo: "skip", line, ...more });

/** The lowest and highest of each stretch, if the curve swings so often that a line would be a solid block. */
function envelope({ x, y }) {
  const known = y.filter((level) => level !== null);
  const travel = known.reduce((sum, level, n) => sum + Math.abs(level - known[Math.max(0, n - 1)]), 0);
  if (known.length < y.length || !(travel > MOST_SWINGS * (Math.max(...y) - Math.min(...y)))) return null;
  const size = Math.ceil(y.length / 40);
  const starts = x.map((_, n) => n).filter((n) => n % size === 0);
  const edge = (pick) => [...starts, starts.at(-1)].map((n) => pick(...y.slice(Math.min(n, y.length - size)).slice(0, size)));
  return { x: [...starts.map((n) => x[n]), x.at(-1)], low: edge(Math.min), high: edge(Math.max) };
}

const plotAxis = (label, log) => axis(label, log ? { type: "log", nticks: 5 } : { type: "linear", exponentformat: "SI" });
const nameWithKind = ({ name, kind }) => (name.toLowerCase().includes(kind) ? name : `${name} (${kind})`);

function attachedPlot({ plot, platform, platform_id: platformId }, bench) {
  const measured = plot.curves.filter((curve) => curve.kind === "measured");
  const dashes = { measured: ["solid", "━"], model: ["dash", "╌"], published: ["dot", "┈"] };
  // Over a model, a line between a few points would claim a shape that nobody measured.
  const sparse = plot.curves.some((curve) => curve.kind === "model") ? "markers" : "lines+markers";
  const drawn = plot.curves.map((curve) => {
    const place = measured.indexOf(curve);
    const { colour, symbol, glyph } = place < 0 ? { ...styleAt(0), colour: NEUTRAL } : shadeOf(platformId, place, measured.length);
    const name = place >= 0 ? curve.name : nameWithKind(curve);
    const common = { name: plain(curve.name), hoverinfo: "x+y+name" };
    const band = envelope(curve);
    if (band) {
      const ends = [Math.min(...band.low), Math.max(...band.high)].map((y) => quantity(+y.toPrecision(3), ""));
      const edge = (y, more) => guide(band.x, y, { color: colour, width: 1.4, shape: "hv" }, { ...common, ...more });
      return [[edge(band.low), edge(band.high, { fill: "tonexty", fillcolor: `${colour}22` })], ["▒", `${name}: swings between ${ends.join(" and ")}`, colour]];
    }
    const mode = curve.kind !== "model" && curve.x.length <= 60 ? (place >= 0 ? sparse : "lines+markers") : "lines";
    const trace = {
      ...common, type: "scatter", mode, x: curve.x, y: curve.y,
      line: { color: colour, width: curve.x.length > 300 ? 1 : 1.6, dash: dashes[curve.kind][0] },
      marker: { size: 6, color: colour, symbol: symbol === "circle" ? symbol : `${symbol}-open` },
    };
    return [[trace], [mode === "markers" ? glyph : dashes[curve.kind][1], name, colour]];
  });
  // A band that filled the chart would say nothing. Seen from zero, it shows how large the swing is beside its level.
  const isRipple = plot.curves.every((curve) => envelope(curve) && Math.min(...curve.y) > 0);
  return chart({
    title: `${platform} · ${plot.title}`, bench, traces: drawn.flatMap(([traces]) => traces),
    layout: { xaxis: plotAxis(plot.x_label, plot.log_x), yaxis: { ...plotAxis(plot.y_label, plot.log_y), rangemode: isRipple ? "tozero" : "normal" } },
    key: drawn.map(([, entry]) => entry),
  });
}

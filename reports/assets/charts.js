// Plotly charts. They are drawn one at a time after the page is up, so the page never waits for them.
const SYMBOLS = [["circle", "●"], ["square", "□"], ["cross", "✛"], ["triangle-up", "△"], ["star", "☆"], ["pentagon", "⬠"]];
const NEUTRAL = "#808a9c";
const FAILED = "#e0501a";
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
  const toward = -0.3 + (0.85 * index) / (count - 1); // from a little darker to much lighter: both themes show all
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
  const scalable = () => plot.querySelectorAll(".main-svg").forEach((picture) => {
    picture.setAttribute("viewBox", `0 0 ${picture.getAttribute("width")} ${picture.getAttribute("height")}`);
  });
  scalable();
  plot.on("plotly_afterplot", scalable);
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

function attachedPlot({ plot, platform }, bench) {
  const colours = plot.curves.map((_, index) => styleAt(index).colour);
  const dashes = { measured: ["solid", "━"], model: ["dash", "╌"], published: ["dot", "┈"] };
  // Over a model, a line between a few points would claim a shape that nobody measured.
  const sparse = plot.curves.some((curve) => curve.kind === "model") ? "markers" : "lines+markers";
  const traces = plot.curves.map((curve, index) => ({
    type: "scatter", x: curve.x, y: curve.y, name: plain(curve.name), hoverinfo: "x+y+name",
    mode: curve.kind !== "model" && curve.x.length <= 60 ? (curve.kind === "measured" ? sparse : "lines+markers") : "lines",
    line: { color: colours[index], width: curve.x.length > 300 ? 1 : 1.6, dash: dashes[curve.kind][0] },
    marker: { size: 6, color: colours[index], symbol: styleAt(index).symbol + (index % SYMBOLS.length ? "-open" : "") },
  }));
  const named = ({ name, kind }) => (kind === "measured" || name.toLowerCase().includes(kind) ? name : `${name} (${kind})`);
  const scale = (label, log) => axis(label, log ? { type: "log", nticks: 5 } : { type: "linear", exponentformat: "SI" });
  return chart({
    title: `${platform} · ${plot.title}`, bench, traces,
    layout: { xaxis: scale(plot.x_label, plot.log_x), yaxis: scale(plot.y_label, plot.log_y) },
    key: plot.curves.map((curve, index) => [traces[index].mode === "markers" ? styleAt(index).glyph : dashes[curve.kind][1], named(curve), colours[index]]),
  });
}

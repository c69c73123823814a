// The view lives in the address after the #, so every link keeps it and Back undoes it.
const FILTERS = ["platform", "metric", "bench", "from", "to"];
const CONDITION_KEYS = ["figure", "x", "by", "hold", "corner"];
const TOGETHER_KEYS = ["before", "after"];
const KEYS = [...FILTERS, ...CONDITION_KEYS, ...TOGETHER_KEYS, "run", "series", "at"];
let view = {};

function parseView(hash) {
  const text = hash.replace(/^#/, "");
  const given = new URLSearchParams(text && !text.includes("=") ? { at: text } : text);
  return Object.fromEntries(KEYS.filter((key) => given.has(key)).map((key) => [key, given.get(key)]));
}

function address(changes) {
  const next = { ...view, series: "", at: "", ...changes };
  return `#${new URLSearchParams(KEYS.filter((key) => next[key]).map((key) => [key, next[key]])).toString() || "at="}`;
}

const go = (changes) => location.assign(address(changes));

/** For a control that has already changed itself. `hashchange` comes later, and after a quick Back it finds nothing to undo. */
function catchUp(changes, inPlace = false) {
  if (inPlace) location.replace(address(changes));
  else go(changes);
  render(false);
}

function link(changes, attributes, ...children) {
  return el("a", { href: address(changes), "data-view": `#${new URLSearchParams(changes)}`, ...attributes }, children);
}

function refreshLinks() {
  for (const anchor of document.querySelectorAll('a[href^="#"]')) {
    anchor.dataset.view ??= anchor.getAttribute("href");
    anchor.setAttribute("href", address(parseView(anchor.dataset.view)));
  }
}

const allows = (key, value) => !view[key] || value === undefined || view[key] === value;
const allowsDay = (day) => !day || ((!view.from || day >= view.from) && (!view.to || day <= view.to));
const allowsOnAnyBench = (series) => allows("platform", series.platform) && allows("metric", series.metric);
const allowsSeries = (series) => allowsOnAnyBench(series) && allows("bench", series.bench.name);

/** The runs inside the dates, as [first, one past the last]. */
function period() {
  const inside = (run) => allowsDay(run.day);
  return [Math.max(0, data.runs.findIndex(inside)), data.runs.findLastIndex(inside) + 1];
}

function shownSeries() {
  const runs = period();
  return data.series.filter((series) => allowsSeries(series) && hasPoints(series, runs));
}

/** The chosen run stays chosen, unless these filters leave out its bench or its day. */
function runWithin({ bench, from, to }) {
  const run = data.runs.find((run) => run.id === view.run);
  return run && (!bench || bench === run.bench.name) && run.day >= from && (!to || run.day <= to) ? run.id : "";
}

function setUpFilters() {
  const form = byId("filters");
  const options = (name, pairs) => form.elements[name].append(...pairs.map(([value, text]) => el("option", { value }, text)));
  options("platform", data.platforms.map((platform) => [platform.id, platform.name]));
  options("metric", [...new Map(data.series.map((series) => [series.metric, series.metric_name]))]);
  options("bench", data.benches.map((bench) => [bench.name, bench.name]));
  let typing; // the date that is being typed, and the address that it last gave
  form.addEventListener("change", ({ target }) => {
    if (target.type === "date" && /^0|^\d{5}/.test(target.value)) return; // not yet a year
    const chosen = Object.fromEntries(new FormData(form));
    catchUp({ ...chosen, run: runWithin(chosen) }, typing?.target === target && typing.hash === location.hash);
    typing = target.type === "date" ? { target, hash: location.hash } : null;
  });
  form.addEventListener("focusout", () => { typing = null; });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => catchUp(Object.fromEntries(FILTERS.map((key) => [key, ""]))));
  byId("show-filters").addEventListener("click", () => openFilters(form.hidden));
}

function openFilters(open) {
  byId("filters").hidden = !open;
  byId("show-filters").setAttribute("aria-expanded", open);
  document.documentElement.style.setProperty("--top", `${document.querySelector(".top").offsetHeight}px`);
}

function showFilters() {
  for (const key of FILTERS) {
    const [field, value] = [byId("filters").elements[key], view[key] ?? ""];
    // A link may name something that this report lacks; show that rather than "All".
    if (field.options && ![...field.options].some((option) => option.value === value)) field.append(el("option", { value }, value));
    if (field.value !== value) field.value = value;
  }
  const said = FILTERS.filter((key) => view[key]).map((key) => {
    const field = byId("filters").elements[key];
    return `${key} ${field.selectedOptions?.[0].text ?? (field.value && dayText(field.value))}`;
  });
  const active = said.length;
  byId("printed-filters").textContent = active ? `Filtered: ${said.join(", ")}.` : "";
  byId("show-filters").textContent = active ? `Filter · ${active}` : "Filter";
  byId("show-filters").classList.toggle("active", active > 0);
  openFilters(!byId("filters").hidden || (active > 0 && innerWidth > 700));
}

// What was stored beside a value, in words: standard_uncertainty_db reads "Uncertainty budget (1σ)", in dB.
const DETAIL_UNITS = {
  db: "dB", dbm: "dBm", dbfs: "dBFS", hz: "Hz", s: "s", v: "V", a: "A", w: "W", j: "J", wh: "Wh", ppm: "ppm", c: "°C", ohm: "Ω", bit_s: "bit/s",
};
const DETAIL_LABELS = {
  standard_uncertainty: "Uncertainty budget (1σ)", burst: "Packets in a burst of losses", outcome: "The search ended",
  near_from: "The search began from", target_per: "Target PER", nominal: "Before corrections",
};
const SEARCH_NOTES = new Set(["near", "shape", "curve_burst", "reference_db"]); // for the next search, not for a reader

function detailText(value, unit) {
  if (typeof value === "number") return unit === "dB" && value > 0 ? amount(value, unit) : quantity(value, unit);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (value === null || typeof value !== "object") return value ?? MISSING;
  const named = (key) => (Array.isArray(value) ? "" : `${key.replaceAll("_", " ")} `);
  return Object.entries(value).map(([key, inner]) => named(key) + detailText(inner, unit)).join(", ");
}

function detail(name, value, series) {
  const [, stem, suffix] = name.match(/^(.+?)_(bit_s|[a-z]+)$/) ?? [];
  const [words, unit] = Object.hasOwn(DETAIL_UNITS, suffix) ? [stem, DETAIL_UNITS[suffix]] : [name, name === "nominal" ? series.unit : ""];
  const label = Object.hasOwn(DETAIL_LABELS, words) ? DETAIL_LABELS[words] : words.replaceAll("_", " ");
  return [label.charAt(0).toUpperCase() + label.slice(1), detailText(value, unit)];
}

/** Pairs for `facts`. */
function detailsOf(point) {
  const { series } = point;
  const spread = (name, size) => [name, size > 0 && amount(size, series.unit)];
  const stored = Object.entries(point.details ?? {}).filter(([name]) => !SEARCH_NOTES.has(name) && !Object.hasOwn(series.conditions, name));
  return [
    ["Published", point.published !== undefined && quantity(point.published, series.unit)],
    spread("Random uncertainty (1σ)", point.u_random), spread("Systematic uncertainty (1σ)", point.u_systematic),
    ["Calibration", point.calibration],
    ...stored.map(([name, value]) => detail(name, value, series)),
  ];
}

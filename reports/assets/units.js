// Numbers as an engineer writes them: the twin of harness/results/units.py and direction.py. What is unknown is null.
const PREFIXED = new Set(["A", "V", "W", "J", "C", "s", "Hz", "m", "S/s", "bit/s", "B/s", "Ω"]);
const PREFIXES = ["p", "n", "µ", "m", "", "k", "M", "G", "T"];
const MISSING = "—";
const RELATIVE = new Set(["ppm", "%"]);

const exponentOf = (magnitude) => (Number.isFinite(magnitude) ? +magnitude.toExponential(9).split("e")[1] : 308);
const superscript = (power) => [...String(power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");

function scaleFor(magnitude, unit) {
  if (unit === "1") return [1, ""];
  if (unit === "s" && magnitude >= 1000) return magnitude >= 3600 ? [3600, "h"] : [60, "min"];
  if (!PREFIXED.has(unit) || magnitude === 0) return [1, unit];
  const power = Math.max(-12, Math.min(12, 3 * Math.floor(exponentOf(magnitude) / 3)));
  return [+`1e${power}`, PREFIXES[power / 3 + 4] + unit];
}

function fixed(value, decimals) {
  let text = Math.abs(value).toFixed(decimals);
  const sign = value < 0 && +text ? "−" : "";
  if (+text >= 10000) text = text.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
  return sign + text;
}

function leastDigit(value, unit) {
  if (unit.startsWith("dB")) return 0.01;
  return RELATIVE.has(unit) ? +`1e${Math.min(-2, exponentOf(Math.abs(value) || 1) - 2)}` : 0;
}

function numberText(value, unit, spread, like = null) {
  if (value === 0) return "0";
  let exponent = exponentOf(Math.abs(value));
  const rate = unit === "1" && exponent < 0 && exponentOf(Math.abs(like || value)) < -1;
  if (rate || (exponent < -4 && !unit.startsWith("dB")) || exponent > 11) {
    let mantissa = fixed(value / Math.max(+`1e${exponent}`, 1e-323), rate ? 1 : 2);
    if (/^−?10/.test(mantissa)) [mantissa, exponent] = [mantissa.replace("10", "1"), exponent + 1];
    return `${mantissa}×10${superscript(exponent)}`;
  }
  if (unit.startsWith("dB")) return fixed(value, 2);
  if (spread > 0 && spread < Infinity) {
    const last = exponentOf(Math.max(spread / 10, leastDigit(value, unit)) || spread);
    return fixed(value, Math.max(0, Math.min(-last, 9 - exponent)));
  }
  const text = fixed(value, Math.max(0, 3 - exponent));
  return text.includes(".") ? text.replace(/\.?0*$/, "") : text;
}

function quantity(value, unit, spread = null, like = null) {
  if (value === null) return MISSING;
  const [divisor, label] = scaleFor(Math.abs(value), unit);
  return `${numberText(value / divisor, unit, spread ? spread / divisor : null, like)} ${label}`.trimEnd();
}

function amount(size, unit) {
  if (!unit.startsWith("dB")) return quantity(size % 1 ? +size.toPrecision(3) : size, unit);
  return size > 0 && size < 0.005 ? `${fixed(size, Math.min(-exponentOf(size), 9))} dB` : quantity(size, "dB");
}

const isUpperBound = ({ value, high }, unit) => unit === "1" && value === 0 && high > 0 && high <= 1;

function reading(point, unit) {
  const { value, low, high } = point;
  if (isUpperBound(point, unit)) return `< ${quantity(high, unit)}`;
  if (value === null && (low === null) !== (high === null)) {
    return high === null ? `> ${quantity(low, unit)}` : `< ${quantity(high, unit)}`;
  }
  return quantity(value, unit, low === null || high === null ? null : (high - low) / 2);
}

function between(low, high) {
  const [number, ...label] = low.split(" ");
  return `${high.endsWith(` ${label.join(" ")}`) ? number : low} to ${high}`;
}

function interval(point, unit) {
  const { value, low, high } = point;
  if (isUpperBound(point, unit) || low === high) return "";
  if (low === null || high === null) return value === null ? "" : span(low, high, unit);
  const [half, least] = [(high - low) / 2, leastDigit(value ?? 0, unit)];
  if (value !== null && unit !== "1" && (Math.abs(low + half - value) <= 0.1 * half || half < least / 2)) {
    const [divisor, scaled] = scaleFor(value && Math.abs(value) < 1e4 * half ? Math.abs(value) : half, unit);
    const label = unit.startsWith("dB") ? "dB" : scaled;
    if (half < 10 * least) return `± ${fixed(Math.max(half, least), -exponentOf(least))} ${label}`;
    return `± ${numberText(half / divisor, unit, half / divisor)} ${label}`.trimEnd();
  }
  return between(quantity(low, unit, half, value || high), quantity(high, unit, half, value || high));
}

function span(low, high, unit) {
  if (low === null) return high === null ? "" : `≤ ${quantity(high, unit)}`;
  if (high === null) return `≥ ${quantity(low, unit)}`;
  return low === high ? quantity(low, unit) : between(quantity(low, unit, null, high), quantity(high, unit));
}

function difference(before, after, unit) {
  const [size, sign] = [Math.abs(after - before), after < before ? "−" : "+"];
  if (unit.startsWith("dB")) return sign + amount(size, unit);
  if (unit === "1" && before > 0 && before < 1 && after > 0 && after < 1) return `×${numberText(after / before, "", after / before)}`;
  const text = sign + quantity(size, unit);
  if (unit === "°C") return text; // its zero is arbitrary, so a share means nothing
  return size < 100 * Math.abs(before) ? `${text} (${sign}${fixed(Math.abs((100 * size) / before), 1)} %)` : text;
}

/** The distance to the nearer limit: negative beyond it. */
function margin({ value, limit_low: low = null, limit_high: high = null }) {
  if (value === null || (low === null && high === null)) return null;
  return Math.min(value - (low ?? -Infinity), (high ?? Infinity) - value);
}

/** `point` gives the limits and the expected value, for a metric that does not say which way is better. */
function direction({ better }, before, after, { limit_low, limit_high, expected } = {}) {
  if (after === before) return "unchanged";
  if (better) return after > before === (better === "higher") ? "better" : "worse";
  for (const limits of [{ limit_low, limit_high }, { limit_low: expected, limit_high: expected }]) {
    const [old, fresh] = [before, after].map((value) => margin({ value, ...limits }));
    if (old !== fresh) return fresh > old ? "better" : "worse";
  }
  return after > before ? "higher" : "lower";
}

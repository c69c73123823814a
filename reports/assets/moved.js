// What moved between two sets of figures: the twin of harness/results/compare.py, and a test holds the two equal.
const COVERAGE = 2;

const calibrationOf = (point) => point.calibration ?? point.run.calibration;
const isSameCalibration = (one, other) => one.series.bench === other.series.bench && calibrationOf(one) === calibrationOf(other);

/** Equal for the same figure on another bench, or with another value of the conditions in `without`. */
function figureKey({ platform, dut, campaign, metric, unit, conditions }, without = []) {
  const kept = Object.keys(conditions).filter((key) => !without.includes(key)).sort();
  return JSON.stringify([platform, dut, campaign, metric, unit, kept.map((key) => [key, conditions[key]])]);
}

/** How far a point's uncertainty reaches. Under one calibration the systematic part is common, and drops out. */
function reachOf(point, toward, shared) {
  const end = toward > 0 ? point.high : point.low;
  const whole = end === null || point.value === null ? 0 : Math.abs(end - point.value);
  if (shared && point.u_random && (point.series.unit !== "1" || !whole)) return COVERAGE * point.u_random;
  return whole || COVERAGE * Math.hypot(point.u_random ?? 0, point.u_systematic ?? 0);
}

/** The step, in units of the uncertainty that it must clear: above 1 it has moved. */
function clearance(before, after) {
  if (before.value === null || after.value === null) return before.value === after.value ? 0 : Infinity;
  const [step, shared] = [after.value - before.value, isSameCalibration(before, after)];
  if (Math.abs(step) <= 1e-9 * Math.max(Math.abs(before.value), Math.abs(after.value))) return 0;
  return Math.abs(step) / (reachOf(before, step, shared) + reachOf(after, -step, shared));
}

/** A change of verdict into or out of a failure decides. Null if one of the two has no value. */
function pairDirection(before, after) {
  if ((before.verdict === "fail") !== (after.verdict === "fail")) return after.verdict === "fail" ? "worse" : "better";
  return before.value === null || after.value === null ? null : direction(after.series, before.value, after.value, after);
}

/** Each side is a Map of points by figureKey. A figure that is void on either side is compared with nothing. */
function differencesOf(before, after) {
  const voided = [...before, ...after].filter(([, point]) => point.void);
  const spoilt = new Set(voided.map(([key]) => key));
  const only = (side, other) => [...side].filter(([key]) => !other.has(key) && !spoilt.has(key)).map(([, point]) => point);
  const pairs = [...after].filter(([key]) => before.has(key) && !spoilt.has(key)).map(([key, fresh]) => {
    const old = before.get(key);
    const [size, flipped] = [clearance(old, fresh), (old.verdict === "fail") !== (fresh.verdict === "fail")];
    return { old, fresh, size, flipped, moved: size > 1 || flipped, word: pairDirection(old, fresh) };
  });
  return { pairs, onlyBefore: only(before, after), onlyAfter: only(after, before), voided: voided.map(([, point]) => point) };
}

// Which units stand apart from their lot. docs/comparing.md gives the method and how often it errs.
const OUTLIER_RISK = 0.05; // that one figure marks any unit of a lot whose units scatter normally
const ONE_CORNER_FACTOR = 2; // a unit that is this much further out in one corner than on average is told by that corner

const distanceOf = ({ value, usual }) => Math.abs(value - usual);

/** The chance that Student's t lies beyond ±t, by the finite series for whole degrees of freedom. */
function studentTail(t, freedom) {
  const angle = Math.atan(t / Math.sqrt(freedom));
  const [sin, cos, odd] = [Math.sin(angle), Math.cos(angle), freedom % 2];
  let [sum, term] = [0, odd ? cos : 1];
  for (let power = odd; power <= freedom - 2; power += 2) {
    sum += term;
    term *= (cos * cos * (power + 1)) / (power + 2);
  }
  return 1 - (odd ? (2 / Math.PI) * (angle + sin * sum) : sin * sum);
}

/** Rosner's form of Grubbs's test, in which one outlier cannot hide another. Each entry has `value` and `reach`. */
function standingApart(entries, risk) {
  const [rest, removed] = [[...entries], []];
  const middle = (list) => list.reduce((sum, { value }) => sum + value, 0) / list.length;
  let found = 0;
  while (rest.length >= 3 && removed.length < Math.max(1, Math.floor(entries.length / 5))) {
    const centre = middle(rest);
    const distances = rest.map(({ value }) => Math.abs(value - centre));
    const [odd] = rest.splice(distances.indexOf(Math.max(...distances)), 1);
    const [mean, count] = [middle(rest), rest.length];
    const scatter = Math.sqrt(rest.reduce((sum, { value }) => sum + (value - mean) ** 2, 0) / (count - 1));
    const t = Math.abs(odd.value - mean) / (scatter * Math.sqrt(1 + 1 / count));
    const isClear = (other) => Math.abs(odd.value - other.value) > odd.reach + other.reach;
    removed.push({ ...odd, usual: mean, others: count });
    if (rest.every(isClear) && studentTail(t, count - 1) * (count + 1) < risk) found = removed.length;
  }
  return removed.slice(0, found);
}

/**
 * `corners` holds, for each corner, its {unit, value, reach}. A unit is tested by its mean over the corners
 * that all units share, and then in each corner alone. An outlier of the second kind has `corner`, its place.
 */
function lotOutliers(corners) {
  const units = new Set(corners.flat().map(({ unit }) => unit));
  const whole = corners.filter((entries) => entries.length === units.size);
  const meanOf = (unit, field) => whole.reduce((sum, entries) => sum + entries.find((entry) => entry.unit === unit)[field], 0) / whole.length;
  const means = whole.length ? [...units].map((unit) => ({ unit, value: meanOf(unit, "value"), reach: meanOf(unit, "reach") })) : [];
  const risk = corners.length > 1 ? OUTLIER_RISK / 2 : OUTLIER_RISK;
  const found = new Map(standingApart(means, risk).map((odd) => [odd.unit, odd]));
  corners.forEach((entries, corner) => {
    for (const odd of corners.length > 1 ? standingApart(entries, risk / corners.length) : []) {
      const known = found.get(odd.unit);
      const allowance = known && "corner" in known ? 1 : ONE_CORNER_FACTOR;
      if (!known || distanceOf(odd) > allowance * distanceOf(known)) found.set(odd.unit, { ...odd, corner });
    }
  });
  return [...found.values()];
}

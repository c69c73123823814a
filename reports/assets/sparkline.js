// A series at a glance. Hundreds may be on the page, so they are plain SVG rather than Plotly.
const SPARK = { width: 280, height: 96, left: 2, right: 214, top: 6, bottom: 78 };

const heightOf = (point) => (isUpperBound(point, point.series.unit) ? point.high : point.value);
const isLogarithmic = (series, points) =>
  series.logarithmic && points.every((point) => heightOf(point) === null || heightOf(point) > 0);

/** The least and greatest numbers to draw. A limit far away would flatten the data, so it is left off. */
function sparkRange(points, lift) {
  const range = (numbers) => numbers.map((number) => (number === null ? NaN : lift(number))).filter(Number.isFinite)
    .reduce(([low, high], number) => [Math.min(low, number), Math.max(high, number)], [Infinity, -Infinity]);
  let [low, high] = range(points.flatMap((point) => [heightOf(point), point.low, point.high]));
  const reach = 12 * (high - low || Math.abs(high) / 10 || 1);
  for (const limit of range([points.at(-1).limit_low, points.at(-1).limit_high])) {
    if (limit > low - reach && limit < high + reach) [low, high] = [Math.min(low, limit), Math.max(high, limit)];
  }
  return [low, high];
}

function sparkline(series, everyPoint) {
  const { width, height, left, right, top, bottom } = SPARK;
  const points = everyPoint.filter((point) => heightOf(point) !== null);
  if (points.length < 2) return null; // one point is no trend
  const picture = svg("svg", { class: "spark", viewBox: `0 0 ${width} ${height}`, "aria-hidden": true });
  const log = isLogarithmic(series, points);
  const lift = log ? Math.log10 : (number) => number;
  const [low, high] = sparkRange(points, lift);
  const [first, last] = [points[0].run, points.at(-1).run];
  const share = (number, start, end) => (end > start ? (number - start) / (end - start) : 0.5);
  const x = (run) => +(left + 3 + (right - left - 6) * share(run.time, first.time, last.time)).toFixed(1);
  const y = (number) => +Math.min(bottom, bottom - (bottom - top) * share(lift(log ? Math.max(number, 1e-300) : number), low, high)).toFixed(1);
  const inside = (number) => number !== null && lift(number) >= low && lift(number) <= high;
  const path = (kind, steps, more) => steps.length > 0 && svg("path", { class: kind, d: [...new Set(steps)].join(""), ...more });
  const line = (chosen, field) => chosen.map((point, n) => `${n ? "L" : "M"}${x(point.run)} ${y(point[field])}`);
  const limits = (field) => {
    const set = points.filter((point) => inside(point[field]));
    if (set.length === 1) return [`M${left} ${y(set[0][field])}H${right}`];
    return line(set.filter((point, n) => set[n - 1]?.[field] !== point[field] || set[n + 1]?.[field] !== point[field]), field);
  };
  const bounded = (point) => isUpperBound(point, series.unit);
  const exact = points.filter((point) => !bounded(point));
  const label = (at, level, text, anchor) => svg("text", { x: at, y: level, "text-anchor": anchor }, text);
  const tick = (number) => quantity(log ? 10 ** number : number, series.unit, log || Number.isInteger(number) ? null : high - low);
  return furnish(picture, {}, [
    path("frame", [`M${left} ${bottom + 4}H${right}`]),
    path("band", exact.filter((point) => point.low !== null && point.high !== null)
      .map((point) => `M${x(point.run)} ${y(point.low)}V${y(point.high)}`),
    { "stroke-width": Math.max(1, Math.min(6, (right - left) / points.length)) }),
    path("limits", limits("limit_low")),
    path("limits", limits("limit_high")),
    path("changes", series.changes.filter(({ run }) => run.time >= first.time && run.time <= last.time)
      .map(({ run }) => `M${x(run)} 0V${bottom + 4}`)),
    path("values", line(exact, "value")),
    path("dots", (exact.length <= 20 ? exact : exact.slice(-1)).map((point) => `M${x(point.run)} ${y(point.value)}h0`)),
    path("bounds", points.filter(bounded).map((point) => `M${x(point.run) - 2.5} ${y(point.high) - 2}h5l-2.5 4.5z`)),
    path("failures", points.filter((point) => point.verdict === "fail")
      .map((point) => `M${x(point.run) - 2.5} ${y(heightOf(point)) - 2.5}l5 5m0 -5l-5 5`)),
    high > low ? [label(right + 4, top + 3, tick(high)), label(right + 4, bottom + 3, tick(low))] : label(right + 4, y(heightOf(points[0])) + 3, tick(low)),
    label(left, height - 2, dayText(first.day)),
    last.day !== first.day && label(right, height - 2, dayText(last.day), "end"),
  ]);
}

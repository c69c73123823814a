// Unpacks what reports/payload.py packed.
const NUMBERS = ["value", "low", "high", "expected", "limit_low", "limit_high"];
const VERDICTS = [null, "pass", "fail", "inconclusive"];
const SHORTENED = 4; // a flag beside the verdict: the point keeps six digits
const RULES = [null, "proven", "guarded", "simple"]; // in the two bits above it
const ORIGINS = [null, "model", "published", "baseline"]; // in the next two
const SELDOM = ["u_random", "published"]; // a point has these only where they are known
let data;
const columns = {};
const scratch = new DataView(new ArrayBuffer(8));

function unpacked(name) {
  const text = byId(`packed-${name}`).textContent;
  let bytes = Uint8Array.fromBase64?.(text);
  if (!bytes) {
    const raw = atob(text);
    bytes = new Uint8Array(raw.length);
    for (let at = 0; at < raw.length; at++) bytes[at] = raw.charCodeAt(at);
  }
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function loadData() {
  const [index, packed] = await Promise.all([unpacked("index").json(), unpacked("points").arrayBuffer()]);
  data = index;
  const planes = new Uint8Array(packed);
  let offset = 0;
  // Each column comes as all its first bytes, then all its second bytes, which compresses far better.
  // A number is put together only when it is asked for: few of a year's are ever shown.
  const column = (width, read) => {
    const [start, size] = [offset, data.points];
    offset += width * size;
    return (at) => {
      for (let plane = 0; plane < width; plane++) scratch.setUint8(plane, planes[start + plane * size + at]);
      return read();
    };
  };
  const whole = () => scratch.getInt32(0, true);
  const runStep = column(4, whole);
  columns.run = new Int32Array(data.points);
  for (let at = 0, run = 0; at < data.points; at++) columns.run[at] = run += runStep(at);
  columns.firmware = column(4, whole);
  columns.flags = column(1, () => scratch.getUint8(0));
  for (const name of [...NUMBERS, ...SELDOM]) columns[name] = column(8, () => scratch.getFloat64(0, true));

  data.runs.forEach((run, index) => {
    Object.assign(run, { index, bench: data.benches[run.bench], day: run.started.slice(0, 10), time: Date.parse(run.started) });
  });
  for (const series of data.series) Object.assign(series, { bench: data.benches[series.bench], changes: [] });
  data.void = new Map(data.void.flatMap(([reason, points]) => points.map((at) => [at, reason])));
  data.named = new Map(data.series.map((series) => [series.id, series]));
  for (const change of data.changes) data.series[change.series].changes.push({ ...change, run: data.runs[change.run] });
}

function pointAt(series, at) {
  const flags = columns.flags(at);
  const point = { series, run: data.runs[columns.run[at]], verdict: VERDICTS[flags & 3], rule: RULES[(flags >> 3) & 3], firmware: data.firmware[columns.firmware(at)] };
  for (const name of NUMBERS) {
    const number = columns[name](at);
    point[name] = Number.isNaN(number) ? null : flags & SHORTENED ? +number.toPrecision(6) : number;
  }
  // Not even its model and limits are drawn: beside "void", any number could be taken for the reading.
  if (data.void.has(at)) return Object.assign(point, { void: data.void.get(at), expected: null, limit_low: null, limit_high: null });
  for (const name of SELDOM) if (!Number.isNaN(columns[name](at))) point[name] = columns[name](at);
  if (flags >> 5) point.origin = ORIGINS[flags >> 5];
  return Object.assign(point, data.extras[at]);
}

/** The position of the series' first point whose run is `index` or later. */
function firstFrom(series, index) {
  let [low, high] = [series.start, series.end];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (columns.run[middle] < index) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Runs are given as [first, one past the last]. */
const hasPoints = (series, [first, end]) => firstFrom(series, first) < firstFrom(series, end);

function pointsOf(series, [first, end]) {
  const start = firstFrom(series, first);
  return Array.from({ length: Math.max(0, firstFrom(series, end) - start) }, (_, n) => pointAt(series, start + n));
}

const lastShown = (series, [, end]) => pointAt(series, firstFrom(series, end) - 1);
const pointsOfRun = (run, list) => list.flatMap((series) => pointsOf(series, [run.index, run.index + 1]));
const platformOf = (series) => data.platforms.find((platform) => platform.id === series.platform);

// Two sides' curves on the same axes. Each overlay is {size, draw}, and `size` is how much its figures' change matters.
const afterStyle = (series) => shadeOf(series.platform, 0, 1);

/** 0 if it did not move. A change of verdict counts most, then a change for the worse, and then how far it moved. */
const weightOf = ({ moved, flipped, word, size }) => (moved ? 1 + 4 * flipped + 2 * (word === "worse") + (1 - 1 / (1 + size)) : 0);

/** Each chart as {moved, draw}, those that matter most first. `shown` is each side's points. */
function overlaysOf(before, after, pairs) {
  const sizes = new Map(pairs.flatMap((pair) => [pair.old, pair.fresh].map((point) => [point, weightOf(pair)])));
  const sizeOf = (points) => points.reduce((most, point) => Math.max(most, sizes.get(point) ?? 0), 0);
  const bench = { simulated: before.bench.simulated || after.bench.simulated };
  const sides = { before, after, bench, sizeOf };
  const all = [...sweepOverlays(sides), ...sliceOverlays(sides, pairs), ...plotOverlays(sides)];
  // A matrix gives the same chart in each corner. The one that moved most stands for them, or else the nominal one.
  const leading = [...groupBy(all, (overlay) => overlay.title).values()].map((own) => greatestBy(own, (overlay) => overlay.size || -overlay.off));
  return leading.sort((a, b) => b.size - a.size).map(({ title, where, size, draw }) => ({
    moved: size > 0,
    draw() {
      const card = draw(title);
      card.querySelector("h4").after(el("small", {}, where));
      return card;
    },
  }));
}

function sweepOverlays({ before, after, bench, sizeOf }) {
  const sweeps = (side) => groupBy(side.shown.filter((point) => isSweep(point.series)), (point) => figureKey(point.series, [...WITHIN_A_SWEEP, "image"]));
  const olds = sweeps(before);
  return [...sweeps(after)].filter(([key]) => olds.has(key)).map(([key, points]) => {
    const [{ series }] = points;
    const keys = keysBeside(series, ...WITHIN_A_SWEEP);
    const curves = [{ name: before.short, points: olds.get(key), style: BEFORE_STYLE }, { name: after.short, points, style: afterStyle(series) }];
    return {
      title: present([`${series.device} · PER`, phraseAt(points[0], keys.filter((each) => !conditionOf(each).axis))]).join(", "),
      where: phraseAt(points[0], keys.filter((each) => conditionOf(each).axis)),
      size: sizeOf(points),
      off: offNominal(series), draw: (title) => perChart(title, bench, curves),
    };
  });
}

/** A figure against the number that it depends on most, through the corner that moved most. */
function sliceOverlays({ before, after, bench, sizeOf }, pairs) {
  const olds = new Map(pairs.map(({ old, fresh }) => [fresh, old]));
  const kindOf = ({ series }) => figureKey(series, Object.keys(series.conditions).filter((key) => typeof series.conditions[key] === "number" || conditionOf(key).axis)) + keysBeside(series);
  return [...groupBy([...olds.keys()].filter((point) => !isSweep(point.series) && !isOfRack(point.series)), kindOf).values()].flatMap((points) => {
    const [{ series }] = points;
    const [x] = keysByEffect(points, varyingKeys(points).filter((key) => !["repeat", "image"].includes(key) && isNumericAlong(points, key)));
    if (!x || displayOf(series).masked || !(sizeOf(points) || x === displayOf(series).against)) return [];
    const through = sizeOf(points) ? greatestBy(points, (point) => sizeOf([point])) : nominalOf(points);
    const rest = keysBeside(series, x);
    const slice = points.filter((point) => [...rest, ...(after.run ? ["image"] : [])].every((key) => valueAt(point, key) === valueAt(through, key)));
    const sliceLines = [{ name: before.short, style: BEFORE_STYLE, points: slice.map((point) => olds.get(point)) }, { name: after.short, style: afterStyle(series), points: slice }];
    const kinds = rest.filter((key) => !conditionOf(key).axis && typeof valueAt(through, key) === "string" && key !== "scenario");
    return slice.length < 2 ? [] : {
      title: present([`${seriesTitle(series)} against ${inSentence(conditionOf(x).name)}`, phraseAt(through, kinds)]).join(", "),
      where: phraseAt(through, rest.filter((key) => !kinds.includes(key))),
      size: sizeOf(points), off: 0, draw: (title) => sliceChart({ title, bench, x, sliceLines }),
    };
  });
}

/** Attached plots, paired by the figure that their test recorded, or else by the test. */
function plotOverlays({ before, after, bench, sizeOf }) {
  const plotsOf = (side) => {
    const points = new Map(side.shown.map((point) => [`${point.run.index} ${point.series.id}`, point]));
    return new Map([...new Set(present([side.run, side.shown.map((point) => point.run)]))].flatMap((run) => run.attachments.flatMap((attachment) => {
      const point = points.get(`${run.index} ${attachment.series}`);
      const isUntied = !attachment.series && side.run && allows("platform", attachment.platform_id) && !view.metric;
      if (!attachment.plot || !(isUntied || (point && !displayOf(point.series).against))) return [];
      return [[`${attachment.name}\n${point ? figureKey(point.series, side.run ? [] : ["image"]) : attachment.test}`, { attachment, point }]];
    })));
  };
  const olds = plotsOf(before);
  return [...plotsOf(after)].filter(([key]) => olds.has(key)).map(([key, { attachment, point }]) => ({
    title: `${point?.series.device ?? attachment.platform} · ${attachment.plot.title}`,
    where: point ? phraseAt(point, keysBeside(point.series).filter((each) => conditionOf(each).axis)) : "",
    size: sizeOf([point]), off: point ? offNominal(point.series) : 0,
    draw: (title) => layeredPlot(title, bench, [
      { plot: olds.get(key).attachment.plot, name: before.short, colour: NEUTRAL },
      { plot: attachment.plot, name: after.short, colour: shadeOf(attachment.platform_id, 0, 1).colour },
    ], isMasked(point)),
  }));
}

// What can stand on one side of a comparison: a run, a firmware version, or a firmware image.
// A side is {id, name, bench, points()}. Its id is its name in the address.
const isOfImage = (series) => "image" in series.conditions;
const keyedPoints = (points, without) => new Map(points.map((point) => [figureKey(point.series, without), point]));

function runSide(run) {
  const points = () => keyedPoints(pointsOfRun(run, data.series.filter((series) => series.bench === run.bench && allowsOnAnyBench(series))));
  return { id: run.id, run, bench: run.bench, name: `Run of ${momentText(run.started)}`, short: momentText(run.started), points };
}

/** A sweep visits other levels from night to night, so only its last visit counts. */
function withLastSweeps(points) {
  const sweepOf = ({ series }) => figureKey(series, [...WITHIN_A_SWEEP, "image"]);
  const last = new Map([...groupBy(points.filter((point) => isSweep(point.series)), sweepOf)].map(([sweep, own]) => [sweep, greatestBy(own, (point) => point.run.index).run]));
  return points.filter((point) => !isSweep(point.series) || point.run === last.get(sweepOf(point)));
}

/** By device, oldest first. Each gives every figure's last value on that firmware, whichever image brought it. */
function firmwareSides(bench, list) {
  const [first, end] = period();
  const byDevice = groupBy(list, (series) => series.device);
  const uses = data.runs.slice(first, end).filter((run) => run.bench === bench)
    .flatMap((run) => run.firmware.flatMap(([device, versions]) => versions.map((version) => ({ run, device, version }))));
  return [...byDevice].map(([device, own]) => [...groupBy(uses.filter((use) => use.device === device), (use) => use.version)].map(([version, used]) => {
    const lastOn = (series) => {
      for (const { run } of used.toReversed()) {
        const [point] = pointsOfRun(run, [series]);
        if (point?.firmware === version) return [point];
      }
      return [];
    };
    const points = () => keyedPoints(withLastSweeps(own.flatMap(lastOn)).sort((a, b) => a.run.index - b.run.index), ["image"]);
    return { id: `firmware:${own[0].dut}:${version}`, bench, device, name: `${device} firmware ${version}`, short: version, points };
  }));
}

/** In the order in which they were last measured. */
function imageSides(bench, list) {
  const placeOf = (image) => conditionOf("image").values.get(image).place;
  const runs = period();
  return [...groupBy(list.filter(isOfImage), (series) => series.conditions.image)].map(([image, own]) => ({
    id: `image:${image}`, bench, image, name: `Image ${valueLabel("image", image)}`, short: valueLabel("image", image),
    points: () => keyedPoints(withLastSweeps(own.map((series) => lastShown(series, runs))), ["image"]),
    place: own.reduce((last, series) => Math.max(last, columns.run[firstFrom(series, runs[1]) - 1]), 0),
  })).sort((a, b) => a.place - b.place || placeOf(a.image) - placeOf(b.image));
}

/** The last run before this one that shares a figure with it. */
function previousRun(run) {
  const earlier = data.series.filter((series) => series.bench === run.bench && allowsOnAnyBench(series) && hasPoints(series, [run.index, run.index + 1]))
    .map((series) => firstFrom(series, run.index) - 1 >= series.start ? columns.run[firstFrom(series, run.index) - 1] : -1);
  return data.runs[earlier.reduce((last, index) => Math.max(last, index), -1)];
}

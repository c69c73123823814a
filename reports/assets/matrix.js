// Figures across their conditions: which belong together, which are current, and which is the worst.
const CURRENT_MS = 90 * 86_400_000; // a corner that was last measured this long before the rest is left out
const VERDICT_WEIGHT = { fail: 2, inconclusive: 1 };
let conditionBook;

/** Unpacks what reports/condition_index.py packed. */
function matrixBook() {
  const valuesOf = (values) => new Map(values.map(([value, phrase, label], place) => [value, { phrase, label, place }]));
  return conditionBook ??= {
    conditions: new Map(data.comparing.conditions.map((each, place) => [each.key, { ...each, place, values: valuesOf(each.values) }])),
    nominal: new Map(data.comparing.nominal.map(([dut, key, value]) => [`${dut}\n${key}`, value])),
    displays: new Map(data.comparing.displays),
  };
}

const conditionOf = (key) => matrixBook().conditions.get(key);
const displayOf = (series) => matrixBook().displays.get(series.metric);
const valueAt = (point, key) => point.series.conditions[key];
const valueLabel = (key, value) => conditionOf(key).values.get(value).label;
const cornerLast = (a, b) => conditionOf(a).axis - conditionOf(b).axis || conditionOf(a).place - conditionOf(b).place;
const conditionKeys = (series) => (series.keys ??= Object.keys(series.conditions).sort(cornerLast));
const keysBeside = (series, ...left) => conditionKeys(series).filter((key) => !left.includes(key) && key !== "image");
const axesOf = (series) => conditionKeys(series).filter((key) => conditionOf(key).axis);
const phraseAt = (point, keys) => keys.map((key) => conditionOf(key).values.get(valueAt(point, key)).phrase).join(", ");
const unbrokenPhraseAt = (point, keys) => keys.map((key, place) => [place > 0 && " ", el("span", { class: "whole" }, phraseAt(point, [key]), place < keys.length - 1 && ",")]);
const cornerPhrase = (point) => phraseAt(point, axesOf(point.series));
const isOfRack = (series) => series.platform === "rack";
const inSentence = (name) => (/^.[a-z]{2}/.test(name) ? name[0].toLowerCase() + name.slice(1) : name);
const averageOf = (numbers) => numbers.reduce((sum, number) => sum + number, 0) / numbers.length;

/** The first of the greatest. Undefined if there are none. */
function greatestBy(items, size) {
  const sizes = items.map(size);
  return items[sizes.reduce((best, each, place) => (each > sizes[best] ? place : best), 0)];
}

function valuesAlong(points, key) {
  const { values } = conditionOf(key);
  return [...new Set(points.map((point) => valueAt(point, key)))].sort((a, b) => values.get(a).place - values.get(b).place);
}

const varyingKeys = (points) => conditionKeys(points[0].series).filter((key) => points.some((point) => valueAt(point, key) !== valueAt(points[0], key)));
const isNumericAlong = (points, key) => points.every((point) => typeof valueAt(point, key) === "number");

/** The number that stands for a point: its value, or the bound that is all that is known of it. */
const standing = (point) => (isUpperBound(point, point.series.unit) ? point.high : point.value ?? point.low ?? point.high);
const hasNumber = (point) => !point.void && standing(point) !== null;
const marginOf = (point) => margin({ ...point, value: standing(point) });

/** How bad each of these points is: by its margin, else by the declared direction, else by its model. Or null. */
function badnessAmong(points) {
  const { better } = points[0].series;
  const known = points.filter(hasNumber);
  if (known.some((point) => marginOf(point) !== null)) return (point) => -(marginOf(point) ?? Infinity);
  if (better) return (point) => (better === "lower" ? standing(point) : -standing(point));
  return known.length && known.every((point) => point.expected !== null) ? (point) => Math.abs(standing(point) - point.expected) : null;
}

/** A failure is worse than any pass, whatever their margins. Undefined if nothing says what is bad. */
function worstOf(points) {
  const [badness, known] = [badnessAmong(points), points.filter(hasNumber)];
  const weight = (point) => VERDICT_WEIGHT[point.verdict] ?? 0;
  const heaviest = known.reduce((most, point) => Math.max(most, weight(point)), 0);
  return badness ? greatestBy(known.filter((point) => weight(point) === heaviest), badness) : undefined;
}

/** How many of its axes are away from nominal. */
const offNominal = (series) => axesOf(series).filter((key) => series.conditions[key] !== matrixBook().nominal.get(`${series.dut}\n${key}`)).length;
const nominalOf = (points) => greatestBy(points, (point) => -offNominal(point.series));

/** The last point of each series. An earlier run's counts only if it had the firmware that its unit had last. */
function currentPoints(list) {
  const runs = period();
  const points = list.map((series) => lastShown(series, runs));
  const newest = greatestBy(points, (point) => point.run.index).run;
  return [...groupBy(points, (point) => valueAt(point, "serial")).values()].flatMap((own) => {
    const last = greatestBy(own, (point) => point.run.index).run;
    const firmware = new Set(own.filter((point) => point.run === last).map((point) => point.firmware));
    return own.filter((point) => point.run === last || (!isSweep(point.series) && firmware.has(point.firmware)));
  }).filter((point) => newest.time - point.run.time <= CURRENT_MS);
}

/** A family is one metric of one device, at each value of one set of conditions. `keys` are those that vary. */
function familiesOn(bench) {
  const list = shownSeries().filter((series) => series.bench === bench && !("repeat" in series.conditions) && !series.recoveries);
  const idOf = (series) => (series.family ??= [series.dut, series.campaign, series.metric, ...Object.keys(series.conditions).sort()].join(" "));
  return [...groupBy(list, idOf)].filter(([, members]) => members.length > 1).map(([id, members]) => {
    const points = currentPoints(members);
    return { id, points, series: members[0], keys: varyingKeys(points), run: greatestBy(points, (point) => point.run.index).run };
  }).filter((family) => family.keys.length > 0);
}

/** A family's parts that can share a chart: one for each state, interferer or other kind that its test named. */
function facetsOf(family) {
  const kinds = family.keys.filter((key) => !conditionOf(key).axis && key !== "scenario" && !isNumericAlong(family.points, key));
  const { parts } = displayOf(family.series);
  return [...groupBy(family.points, (point) => phraseAt(point, kinds))]
    .filter(([, [first]]) => (valueAt(first, parts) ?? "total") === "total")
    .map(([phrase, points]) => ({ ...family, family, kinds, phrase, points, keys: varyingKeys(points) }))
    .filter((facet) => facet.keys.length > 0);
}

const facetTitle = ({ series, phrase }) => seriesTitle(series) + (phrase ? `, ${phrase}` : "");

/** The keys in the order in which they suit a chart: the declared one, one with too many values for lines, then other numbers, each by how far it moves the figure. */
function keysByEffect(points, keys) {
  const known = points.filter(hasNumber);
  const effect = (key) => {
    const means = [...groupBy(known, (point) => valueAt(point, key)).values()].map((own) => averageOf(own.map(standing)));
    return means.length ? Math.max(...means) - Math.min(...means) : 0;
  };
  const place = (key) => [
    key === displayOf(points[0].series).against, ...[MOST_LINES, 2].map((few) => isNumericAlong(points, key) && valuesAlong(points, key).length > few),
    isNumericAlong(points, key), conditionOf(key).axis || key === "scenario", true,
  ].indexOf(true);
  return keys.map((key) => [key, place(key), effect(key)]).sort((a, b) => a[1] - b[1] || b[2] - a[2]).map(([key]) => key);
}

/** Such as: Measured on 3 Jan 2027, with firmware 2.1.0. */
function provenance(points) {
  const runs = [...new Set(points.map((point) => point.run))].sort((a, b) => a.index - b.index);
  const inTurn = runs.flatMap((run) => run.firmware.flatMap(([, versions]) => versions));
  const firmware = [...new Set(points.map((point) => point.firmware).filter(Boolean))].sort((a, b) => inTurn.indexOf(a) - inTurn.indexOf(b));
  const days = [...new Set([runs[0].day, runs.at(-1).day])].map(dayText);
  const when = `${runs.length > 1 ? `in ${runs.length} runs, ` : ""}${days.length > 1 ? `from ${days.join(" to ")}` : `on ${days[0]}`}`;
  const which = firmware.length > 3 ? `, with ${firmware.length} firmware versions` : firmware.length ? `, with firmware ${firmware.join(" and ")}` : "";
  return `Measured ${when}${which}.`;
}

/** A choice that lives in the address. Each option is [value, text], or [[options], the group's name]. */
function picker(name, label, options, chosen, changesFor) {
  const option = ([value, text]) => (Array.isArray(value) ? value.length > 0 && el("optgroup", { label: text }, value.map(option))
    : el("option", { value, selected: value === chosen }, text));
  const onchange = ({ target }) => {
    catchUp(changesFor(target.value));
    document.querySelector(`[data-picker="${CSS.escape(name)}"]`)?.focus({ preventScroll: true }); // it was drawn anew
  };
  return el("label", { class: "picker" }, label, el("select", { "data-picker": name, onchange }, options.map(option)));
}

// Plots that tests attached. A matrix gives one in each corner, so a card shows one and offers the rest.
const figureOfPlot = (attachment, run) => data.named.has(attachment.series) && pointsOfRun(run, [data.named.get(attachment.series)])[0];
const isMasked = (point) => Boolean(point) && displayOf(point.series).masked;

/** Each choice is [its corner's phrase, what draws it]. Every such card follows the one corner in the address. */
function cornerCard(name, choices, usual) {
  const [phrase, draw] = choices.find(([each]) => each === view.corner) ?? choices.find(([each]) => each === usual) ?? choices[0];
  const card = draw();
  card.querySelector("h4").after(choices.length > 1 ? picker(name, "Corner", choices.map(([each]) => [each, each]), phrase, (corner) => ({ corner }))
    : phrase ? el("small", {}, phrase) : "");
  return card;
}

/** Each layer is {plot, name, colour}. A masked plot's first curve is the spectrum, and its models are the mask. */
function layeredPlot(title, bench, layers, masked) {
  const { plot: top } = layers.at(-1);
  const curve = ({ x, y }, name, line) => ({ type: "scatter", mode: x.length > 30 || line.dash ? "lines" : "lines+markers", x, y, name: plain(name), hoverinfo: "x+y+name", line });
  const traces = (each, name, line) => {
    const band = !masked && envelope(each);
    return band ? [band.low, band.high].map((y) => curve({ x: band.x, y }, name, { ...line, shape: "hv" })) : curve(each, name, line);
  };
  const ofKind = (plot, isMeasured) => plot.curves.filter((each) => (each.kind === "measured") === isMeasured);
  const entries = layers.flatMap(({ plot, name, colour }) => {
    const measured = ofKind(plot, true).slice(0, masked && layers.length > 1 ? 1 : undefined);
    return measured.map((each, place) => [each, present([name, (measured.length > 1 || !name) && each.name]).join(", "),
      masked && place ? { color: NEUTRAL, width: 1 } : { color: colour, width: 1.5, dash: place ? "dot" : undefined }]);
  });
  const references = layers.flatMap(({ plot, name }) => {
    const isOwn = plot !== top && JSON.stringify(ofKind(plot, false)) !== JSON.stringify(ofKind(top, false)); // a relative mask follows its spectrum
    const line = { color: masked && !isOwn ? FAILED : NEUTRAL, width: isOwn ? 1 : 1.5, dash: "6px,4px" };
    const label = (each) => (masked ? "mask" : nameWithKind(each));
    return (plot === top || (masked && isOwn) ? ofKind(plot, false) : []).map((each) => [each, label(each) + (isOwn ? ` of ${name}` : ""), line]);
  });
  const all = [...entries, ...references];
  return chart({
    title, bench, traces: all.flatMap((entry) => traces(...entry)),
    layout: { xaxis: plotAxis(top.x_label, top.log_x), yaxis: plotAxis(top.y_label, top.log_y) },
    key: [
      ...new Map(all.map(([, name, line]) => [name, [{ dot: "┈", undefined: "━" }[line.dash] ?? "╌", name, line.color]])).values(),
      !masked && all.some(([each]) => envelope(each)) && ["", "A fast curve is drawn as its lowest and highest."],
    ],
  });
}

function maskCard(point, attachment, remark) {
  const { series, run } = point;
  const title = `${series.device} · ${attachment?.name ?? series.metric_name}`;
  const card = attachment?.plot ? layeredPlot(title, run.bench, [{ plot: attachment.plot, colour: shadeOf(series.platform, 0, 1).colour }], true)
    : el("div", { class: "card panel" }, el("h4", {}, title, simulatedChip(run.bench)), !point.void &&
      el("p", { class: "aside" }, "This file leaves out that run's spectra. For them: ", el("code", {}, `radiorack report --run ${run.id} -o run.html`)));
  card.append(el("p", { class: "caption" }, point.void ? nothingToDraw([point])
    : [link({ series: series.id }, {}, series.metric_name), " ", el("strong", {}, reading(point, series.unit)), " ", verdictMark(point.verdict), remark && ` ${remark}`]));
  return card;
}

/** One device's spectra, with the one of least margin first. */
function maskCards(name, points) {
  const worst = worstOf(points);
  const where = (point) => phraseAt(point, conditionKeys(point.series));
  const draw = (point) => maskCard(point, point.run.attachments.find((each) => each.series === point.series.id),
    point === worst && points.length > 1 && `The least of ${points.length} corners.`);
  return cornerCard(name, points.map((point) => [where(point), () => draw(point)]), worst && where(worst));
}

/** A run's plots. Those of one name that differ only in their corner share a card, which opens on a failing corner. */
function runPlots(run, attachments) {
  const tied = attachments.map((attachment) => ({ attachment, point: figureOfPlot(attachment, run) }));
  const kindOf = ({ attachment, point }, place) => (point && axesOf(point.series).length
    ? [point.series.device, attachment.name, phraseAt(point, conditionKeys(point.series).filter((key) => typeof valueAt(point, key) === "string" && !conditionOf(key).axis))].join("\n") : place);
  const kinds = new Map(tied.map((each, place) => [each, kindOf(each, place)]));
  return [...groupBy(tied, (each) => kinds.get(each))].map(([kind, own]) => {
    const points = own.map(({ point }) => point);
    if (points.every(isMasked)) return maskCards(`run ${kind}`, points);
    if (typeof kind === "number") return attachedPlot(own[0].attachment, run.bench);
    const choices = own.map(({ attachment, point }) => [cornerPhrase(point), () => attachedPlot(attachment, run.bench)]);
    const failing = own.find(({ attachment }) => attachment.failed)?.point;
    return cornerCard(`run ${kind}`, choices, cornerPhrase(failing ?? nominalOf(points)));
  });
}

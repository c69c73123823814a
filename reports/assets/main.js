// Starts the page, and redraws whatever a change of view touches.
const CHANGES_AT_FIRST = 3;
const DRIFTS_AT_FIRST = 2; // a drift that goes on is news, however long ago it began
const DAY_MS = 86_400_000;
let overviewOnShow; // which bench's, and between which dates

const benchOnShow = () => data.benches.find((bench) => bench.name === view.bench) ?? data.benches[0];
const overviewKey = (bench, { from = "", to = "" }) => JSON.stringify([bench.name, from, to]);

/** The verdict and the comparison arrive as HTML, one for each bench; the filters hide parts of them. */
function showOverview() {
  const bench = benchOnShow();
  refill(byId("curves"));
  if (overviewKey(bench, view) !== overviewOnShow) byId("overview").innerHTML = bench.overview;
  overviewOnShow = overviewKey(bench, view);
  byId("simulated-flag").hidden = !bench.simulated;
  showBetweenDates(bench);
  document.title = `${byId("verdict").querySelector("h1").textContent} · ${bench.name} · Radiorack`;
  const age = Math.floor((Date.now() - Date.parse(byId("age")?.dataset.started)) / DAY_MS);
  if (age >= 2) furnish(byId("age"), { class: "stale" }, [`${age} days ago`]).hidden = false;

  const parts = [...document.querySelectorAll(":is(#overview, #benches) :is([data-platform], [data-metric], [data-item], [data-group]), #benches")];
  for (const part of parts) {
    const { platform, metric, day, series } = part.dataset;
    part.hidden = "outside" in part.dataset || !(allows("platform", platform) && allows("metric", metric) && allowsDay(day) &&
      (!series || series.split(" ").some((id) => allowsSeries(data.named.get(id)))));
  }
  for (const group of parts.filter((part) => "group" in part.dataset).reverse()) {
    const items = [...group.querySelectorAll("[data-item]")];
    group.hidden ||= items.length > 0 && items.every((item) => item.closest("[hidden]"));
    if (view.metric && group.matches("details:not(.folds > *)")) group.open = true;
  }
  // An event that the filters keep for a series that it does not name shows all its lines.
  for (const event of document.querySelectorAll("#changes li")) {
    const named = [...event.querySelectorAll("[data-line]")];
    const allowed = named.filter((line) => allowsSeries(data.named.get(line.dataset.line)));
    for (const line of named) line.hidden = allowed.length > 0 && !allowed.includes(line);
  }
  const filtered = document.querySelectorAll(".finding[hidden]").length;
  if (byId("filtered-findings")) furnish(byId("filtered-findings"), {}, [`The filters hide ${counted(filtered, "finding")}.`]).hidden = !filtered;
  foldChanges();
  fill(byId("curves"), comparedCurves(bench));
}

function foldChanges() {
  const items = [...document.querySelectorAll("#changes li:not([hidden])")];
  // Among many series some weak steps are noise. They must not push the confirmed changes out of sight.
  const [sure, doubtful] = [false, true].map((isDoubtful) => items.filter((item) => "doubtful" in item.dataset === isDoubtful));
  const drifts = sure.filter((item) => item.querySelector(".chip.drift")).slice(0, DRIFTS_AT_FIRST);
  const first = [items[0], ...[...sure, ...doubtful].slice(0, CHANGES_AT_FIRST), ...drifts];
  const older = items.filter((item) => !first.includes(item));
  const more = byId("more-changes");
  if (!more) return;
  const show = (shown) => {
    for (const item of older) item.hidden = !shown;
    more.hidden = shown || !older.length;
  };
  show(false);
  more.textContent = `Show ${counted(older.length, "more change")}`;
  more.forPaper = () => {
    const onScreen = more.hidden;
    show(true);
    return () => show(onScreen);
  };
  more.onclick = () => {
    show(true);
    older[0].querySelector("a").focus();
  };
}

function showPlace() {
  const place = view.at && byId(view.at);
  if (!place) return;
  place.scrollIntoView();
  place.tabIndex = -1;
  place.focus({ preventScroll: true });
}

function render(first) {
  const before = view;
  view = parseView(location.hash);
  const differs = (keys) => first || keys.some((key) => (view[key] ?? "") !== (before[key] ?? ""));
  if (differs(FILTERS)) {
    showFilters();
    showOverview();
    showTrends();
  }
  if (differs([...FILTERS, ...CONDITION_KEYS])) showConditions(benchOnShow());
  if (differs([...FILTERS, ...TOGETHER_KEYS])) showTogether(benchOnShow());
  if (differs([...FILTERS, "run", "corner"])) showRuns();
  if (differs([...FILTERS, "series"]) || Boolean(view.series) !== byId("series").open) showSeries();
  document.querySelectorAll(".folds").forEach(asTabs);
  refreshLinks();
  if (first || !history.state) showPlace(); // after Back, the browser knows where the reader was
  if (!history.state) {
    const samePage = !differs(KEYS.filter((key) => key !== "series" && key !== "at"));
    history.replaceState({ overPage: samePage && !before.series && Boolean(view.series) }, "");
  }
  document.documentElement.dataset.view = location.hash;
}

function setUpTheme() {
  const root = document.documentElement;
  followTheme();
  SYSTEM_IS_DARK.addEventListener("change", followTheme);
  byId("theme").addEventListener("click", () => {
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    chosenTheme(root.dataset.theme);
  });
}

async function start() {
  setUpTheme();
  await loadData();
  overviewOnShow = overviewKey(data.benches[0], {});
  setUpFilters();
  byId("csv").addEventListener("click", () => downloadCsv(shownSeries(), period()));
  setUpDialog();
  setUpPrinting();
  addEventListener("hashchange", () => render(false));
  // A link to where the address already points changes nothing, but must still scroll there.
  addEventListener("click", (event) => event.target.closest?.("a")?.getAttribute("href") === location.hash && showPlace());
  document.documentElement.classList.add("ready");
  render(true);
  restorePlace();
}

start();

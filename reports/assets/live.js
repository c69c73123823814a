// Polls the run's script, redraws the panel, and reloads the page when a newer one has been written.
const POLL_MS = 2000;
const IDLE_MS = 5000; // a reader who has just touched the page is not interrupted
const LONGEST_PAUSE_MS = 60_000;
const RELOADS = `radiorack-reloads ${location.pathname}`;
const CLOCK_AHEAD = `radiorack-clock ${location.pathname}`;
const panel = document.getElementById("live");
const own = JSON.parse(panel.dataset.facts);
const isBrief = !own.edition;
let [newest, touchedAt] = [own, 0];
// The reader's clock may be ahead of the rack's. Once two beats have shown by how much, that outlives a reload.
const byReadersClock = (written) => Math.min(written + (kept(CLOCK_AHEAD) ?? 0), Date.now());
let heardAt = byReadersClock(own.written);

window.radiorackLive = (news) => {
  if (news.written !== newest.written) {
    if (newest !== own && Date.now() - heardAt < own.silent) kept(CLOCK_AHEAD, Date.now() - news.written);
    heardAt = newest === own ? byReadersClock(news.written) : Date.now();
    if (!hasSelection(panel)) keepingPlace(() => { panel.innerHTML = news.html; });
  }
  newest = news;
};

const hasSelection = (part) => !getSelection().isCollapsed && getSelection().containsNode(part, true);

/** What the reader looks at stays where it is, even if `change` makes the parts above it grow. */
function keepingPlace(change) {
  const edges = () => [panel.nextElementSibling, document.getElementById("live-findings"), panel].map((part) => part.getBoundingClientRect().top);
  const [before, y] = [edges(), scrollY];
  const held = before.findIndex((top) => top < innerHeight / 2);
  const result = change();
  const moved = y > 0 && held >= 0 ? edges()[held] - before[held] : 0;
  if (Math.abs(moved) >= 1) scrollBy(0, moved); // a needless call would stop a finger's scroll
  return result;
}

function spoken(ms) {
  const minutes = Math.round(ms / 60_000);
  if (minutes < 120) return `${minutes} min`;
  return minutes < 2880 ? `${Math.round(minutes / 60)} h` : `${Math.round(minutes / 1440)} days`;
}

function showSilence() {
  const quiet = Date.now() - heardAt;
  const isSilent = newest.stage !== "ended" && quiet > own.silent;
  panel.classList.toggle("silent", isSilent);
  for (const part of panel.querySelectorAll(".if-heard")) part.hidden = isSilent;
  for (const part of panel.querySelectorAll(".if-silent")) part.hidden = !isSilent;
  document.getElementById("live-silence").textContent = spoken(quiet);
  document.title = isSilent ? `Gone silent · ${newest.title}` : newest.title;
  return isSilent;
}

const isBusy = () =>
  Date.now() - touchedAt < IDLE_MS || [...document.querySelectorAll("audio")].some((audio) => !audio.paused);

/** The newer page may not be there yet, so each try for the same `cause` waits twice as long. */
function reloadFor(cause, firstPauseMs) {
  const last = kept(RELOADS);
  const tries = last?.cause === cause ? last : kept(RELOADS, { cause, at: Date.now(), pause: firstPauseMs });
  const { at, pause } = tries ?? { at: performance.timeOrigin, pause: LONGEST_PAUSE_MS / 4 };
  if (isBusy() || Date.now() - at < pause) return;
  kept(RELOADS, { cause, at: Date.now(), pause: Math.min(2 * pause + POLL_MS / 2, LONGEST_PAUSE_MS) });
  reloadInPlace();
}

/** If the script cannot be reached, a reload would leave only the browser's error page. */
function judge(wasReached) {
  const isSilent = keepingPlace(showSilence);
  if (!wasReached) return;
  const run = own.script;
  if (newest.stage === "ended") reloadFor(`${run} ended ${newest.written}`, 0);
  else if (newest.edition !== own.edition) reloadFor(`${run} ${newest.edition}`, 0);
  // The guard writes the report of a run that was killed, and the next run writes a page of its own.
  else if (isSilent) reloadFor(`${run} silent ${newest.written}`, LONGEST_PAUSE_MS / 4);
}

function poll() {
  const script = document.createElement("script");
  const done = (wasReached) => {
    clearTimeout(patience);
    script.onload = script.onerror = null;
    script.remove();
    setTimeout(poll, POLL_MS);
    judge(wasReached);
  };
  const patience = setTimeout(() => done(false), own.silent / 2);
  script.onload = () => done(true);
  script.onerror = () => done(false);
  script.src = `${own.script}?${Date.now()}`;
  document.head.append(script);
}

for (const kind of ["pointerdown", "keydown", "wheel", "touchmove"]) {
  addEventListener(kind, () => { touchedAt = Date.now(); }, { capture: true, passive: true });
}
if (isBrief) {
  followTheme();
  addEventListener("DOMContentLoaded", restorePlace);
}
addEventListener("DOMContentLoaded", poll);

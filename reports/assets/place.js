// A page that reloads itself during a run keeps the reader's place. The filters are in the address already.
const PLACE = `radiorack-place ${location.pathname}`;

/** Reads, or with a `value` writes, what outlives a reload of this tab. */
function kept(key, value) {
  try {
    if (value !== undefined) sessionStorage.setItem(key, JSON.stringify(value));
    return JSON.parse(sessionStorage.getItem(key));
  } catch {
    return null; // a sandboxed frame has no storage
  }
}

/** Each fold by its section and title. Digits are left out, because its counts grow during a run. */
function namedFolds() {
  const seen = new Map();
  return [...document.querySelectorAll("details")].map((fold) => {
    const title = `${fold.closest("[id]")?.id} ${fold.querySelector("summary")?.textContent.replace(/[\d,\s]+/g, " ")}`;
    seen.set(title, (seen.get(title) ?? 0) + 1);
    return [`${title} ${seen.get(title)}`, fold];
  });
}

const foldStates = () => Object.fromEntries(namedFolds().map(([name, fold]) => [name, fold.open]));

function setFolds(states) {
  for (const [name, fold] of namedFolds()) fold.open = states[name] ?? fold.open;
}

/** The place is a distance from the nearest named parts, because what stands above them may grow. */
function reloadInPlace() {
  const parts = [...document.querySelectorAll("main [id]:not(svg *, dialog, dialog *)")].filter((part) => part.offsetHeight);
  const tops = parts.map((part) => [part.id, part.getBoundingClientRect().top]);
  const marks = scrollY ? tops.sort((a, b) => Math.abs(a[1]) - Math.abs(b[1])).slice(0, 20) : [];
  kept(PLACE, { marks, folds: foldStates() });
  history.scrollRestoration = "manual";
  location.reload();
}

/** Call it once the page is drawn. */
function restorePlace() {
  const place = kept(PLACE);
  if (!place) return;
  kept(PLACE, null);
  // Until the page has loaded, the browser would put back its own guess at the place. Back needs it afterwards.
  const handBack = () => setTimeout(() => { history.scrollRestoration = "auto"; });
  if (document.readyState === "complete") handBack();
  else addEventListener("load", handBack);
  setFolds(place.folds);
  const [id, top] = place.marks.find(([id]) => document.getElementById(id)?.offsetHeight) ?? [];
  scrollTo(scrollX, id ? scrollY + document.getElementById(id).getBoundingClientRect().top - top : 0);
}

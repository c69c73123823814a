// Elements are built from nodes and text, never from markup, so a name in the store stays text.
const byId = (id) => document.getElementById(id);
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);
const fill = (element, ...children) => element.replaceChildren(...present(children));

function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined && value !== false) element.setAttribute(name, value);
  }
  fill(element, children);
  return element;
}
const el = (tag, attributes, ...children) => furnish(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const dayText = (iso) => `${+iso.slice(8, 10)} ${MONTHS[iso.slice(5, 7) - 1]} ${iso.slice(0, 4)}`;
const momentText = (iso) => `${dayText(iso)}, ${iso.slice(11, 16)}`;
const counted = (number, noun, plural = `${noun}s`) => `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;
const chip = (state, text) => el("span", { class: `chip ${state}` }, text);
const directionChip = (word) => chip(word, word);
const simulatedChip = (bench) => bench.simulated && [" ", el("span", { class: "simulated" }, "Simulated")];
const button = (text, onclick, more) => el("button", { type: "button", onclick, ...more }, text);

function verdictMark(verdict) {
  if (verdict === "pass") return el("span", { class: "tick", role: "img", "aria-label": "pass", title: "pass" }, "✓");
  return verdict && chip(verdict, `${data.glyphs[verdict]} ${verdict}`);
}

const voidMark = (point) => el("span", { class: "chip void", title: point.void }, "void");

function facts(pairs) {
  const known = pairs.filter(([, value]) => value || value === 0);
  return el("dl", { class: "facts" }, known.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));
}

/** Shows `first` of the items in `parent`, and gives the button that adds more. Paper gets up to `printed`. */
function inPages(parent, items, draw, first, printed = 1000) {
  let shown = 0;
  const more = button("", () => {
    const next = shown;
    show(shown + Math.max(48, shown));
    if (more.hidden) parent.children[next].querySelector("a")?.focus();
  }, { class: "more" });
  function show(number) {
    parent.append(...items.slice(shown, number).map(draw));
    shown = Math.min(items.length, number);
    while (parent.children.length > shown) parent.lastChild.remove();
    const left = (items.length - shown).toLocaleString("en");
    more.hidden = shown === items.length;
    more.textContent = `Show more (${left} left)`;
    more.dataset.printed = `${left} more are not printed. A filter narrows the list.`;
  }
  more.forPaper = () => {
    const onScreen = shown;
    show(Math.max(shown, printed));
    return () => show(onScreen);
  };
  show(first);
  return more;
}

/** Each column is [heading, class, item => content]. One that is empty in every row is left out. */
function table(label, every, items, first = 200, rowClass = () => null) {
  const columns = every.filter(([, , cell]) => items.some((item) => present([cell(item)]).length > 0));
  const body = el("tbody");
  const row = (item) => el("tr", { class: rowClass(item) }, columns.map(([, kind, cell]) => el("td", { class: kind }, cell(item))));
  const head = el("thead", {}, el("tr", {}, columns.map(([name, kind]) => el("th", { scope: "col", class: kind }, name))));
  const whole = el("table", { class: "list" }, head, body);
  return [el("div", { class: "card scroll", tabindex: 0, role: "region", "aria-label": label }, whole), inPages(body, items, row, first)];
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

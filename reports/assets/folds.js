// Sections that open and close: one alone, several as tabs, and all of them for printing.

/** A section that is only built when it is first opened. */
function fold(title, aside, build, open = false) {
  const details = el("details", { class: "fold", open }, el("summary", {}, title, aside));
  details.finish = () => details.open && details.children.length === 1 && details.append(...present([build()]));
  details.addEventListener("toggle", details.finish);
  details.finish();
  return details;
}

function setOpen(details, open) {
  details.open = open;
  details.finish?.();
}

/** Puts a row of buttons in place of the folds' own headings. One fold is open at a time. */
function asTabs(container) {
  const folds = [...container.querySelectorAll(":scope > details:not([hidden])")];
  if (container.folds?.length === folds.length && folds.every((each, n) => each === container.folds[n])) return;
  container.folds = folds;
  container.querySelector(":scope > .tabs")?.remove();
  const choose = (chosen) => folds.forEach((each) => setOpen(each, each === chosen));
  choose(folds.find((each) => each.open) ?? (container.dataset.starts === "closed" ? null : folds[0]));
  const tabs = folds.map((each) => {
    const summary = each.querySelector("summary");
    const tab = button([...summary.cloneNode(true).childNodes], () => choose(each.open ? null : each),
      { title: summary.querySelector(".contents")?.textContent, "aria-expanded": String(each.open) });
    each.ontoggle = () => tab.setAttribute("aria-expanded", each.open);
    return tab;
  });
  container.prepend(el("div", { class: "tabs" }, tabs));
}

/** Paper cannot be clicked, so every fold is opened and every list is filled. Afterwards all is as it was. */
function setUpPrinting() {
  let undo = [];
  addEventListener("beforeprint", () => {
    const next = () => document.querySelector('main details:not([open], [hidden], [data-prints="open"] > *)');
    for (let closed = next(); closed; closed = next()) {
      const opened = closed;
      setOpen(opened, true);
      undo.push(() => setOpen(opened, false));
    }
    for (const more of document.querySelectorAll("button.more")) undo.push(more.forPaper?.());
    drawNow();
  });
  addEventListener("afterprint", () => {
    for (const step of undo.reverse()) step?.();
    undo = [];
  });
}

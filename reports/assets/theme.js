// Light or dark: the reader's last choice, or else the system's.
const SYSTEM_IS_DARK = matchMedia("(prefers-color-scheme: dark)");

/** Reads the reader's choice, or with a `theme` stores it. */
function chosenTheme(theme) {
  try {
    if (theme) localStorage.setItem("radiorack-theme", theme);
    return localStorage.getItem("radiorack-theme");
  } catch {
    return null; // a sandboxed frame has no storage
  }
}

function followTheme() {
  document.documentElement.dataset.theme = chosenTheme() ?? (SYSTEM_IS_DARK.matches ? "dark" : "light");
}

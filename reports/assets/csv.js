// The measurements on show as a CSV file, which `radiorack import` reads.
const CSV_COLUMNS = {
  format: () => 1,
  run: (point) => point.run.id,
  started: (point) => point.run.started,
  bench: (point) => point.series.bench.bench,
  simulated: (point) => point.series.bench.simulated,
  ...Object.fromEntries(["platform", "dut", "campaign", "metric"].map((name) => [name, (point) => point.series[name]])),
  conditions: (point) => JSON.stringify(point.series.conditions),
  unit: (point) => point.series.unit,
  ...Object.fromEntries([...NUMBERS, "verdict", "firmware", "void", "rule", "origin", "published"].map((name) => [name, (point) => point[name]])),
};

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^'*(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value; // a spreadsheet would run it as a formula
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function downloadCsv(list, runs) {
  const cells = Object.values(CSV_COLUMNS);
  const row = (point) => `${cells.map((cell) => csvCell(cell(point))).join(",")}\r\n`;
  const parts = list.map((series) => pointsOf(series, runs).map(row).join(""));
  const file = new Blob([`\ufeff${Object.keys(CSV_COLUMNS).join(",")}\r\n`, ...parts], { type: "text/csv" });
  const href = URL.createObjectURL(file);
  el("a", { href, download: "radiorack.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

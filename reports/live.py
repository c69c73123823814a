"""The panel of a run in progress: the current test, the share done, the time left and the findings so far."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from markupsafe import Markup

from harness.config.axis_values import described
from harness.results.catalogue import Catalogue, installed_metrics
from harness.runs.live_page import MARK
from harness.runs.pace import about
from harness.runs.so_far import SILENT_S, RunSoFar, Stage
from reports import names
from reports.findings import findings_so_far
from reports.templating import assets, environment
from reports.verdict import test_name
from reports.void import void_groups

MAX_FINDINGS = 30
MAX_TEXT = 600  # of a message


@dataclass(frozen=True)
class LivePanel:
    html: Markup
    title: str
    stage: Stage
    written: datetime
    simulated: bool

    def facts(self, edition: str) -> dict[str, object]:
        written_ms = int(1000 * self.written.timestamp())
        return {"title": self.title, "stage": self.stage, "written": written_ms, "edition": edition}


class LiveWords:
    def __init__(self) -> None:
        """Loads every module that its methods need, so that another thread may call them."""
        names.installed_platforms()
        installed_metrics()
        self._templates = environment(about=about, MAX_TEXT=MAX_TEXT)

    def panel(self, so_far: RunSoFar) -> LivePanel:
        run, test, metrics = so_far.run, so_far.test, Catalogue([so_far.run])
        doubtful = [m for m in so_far.measurements if m.verdict in ("fail", "inconclusive")]
        ran = [outcome for outcome in so_far.outcomes if outcome.result != "skipped"]
        found, void = findings_so_far(ran, doubtful, metrics), void_groups(so_far.measurements, metrics)
        states = {finding.state for finding in found} | ({"rack"} if void else set())
        percent = None if so_far.share is None else min(int(100 * so_far.share), 99)
        html = self._templates.get_template("live_panel.html").render(
            so_far=so_far,
            run=run,
            state=next((state for state in ("radio", "rack", "inconclusive") if state in states), "running"),
            percent=percent,
            test=test and test_name(test.test),
            where=[
                test.platform and names.platform_name(test.platform),
                test.corner and described(test.corner),
            ]
            if test
            else [],
            counts=Counter(outcome.result for outcome in so_far.outcomes),
            findings=found[:MAX_FINDINGS],
            more=len(found[MAX_FINDINGS:]),
            void=void[:MAX_FINDINGS],
        )
        progress = "Running" if percent is None else f"{percent} % done"
        lead = progress if so_far.stage == "measuring" else "Ended"
        count = f", {names.count(len(found) + len(void), 'finding')}" if states else ""
        title = f"{lead}{count} · {names.bench_name(run.bench, run.simulated)} · Radiorack"
        return LivePanel(Markup(html), title, so_far.stage, so_far.now, run.simulated)

    def script(self, panel: LivePanel, edition: str) -> str:
        """What an open page polls. It reloads itself if it is not that `edition` of the full report."""
        return f"radiorackLive({json.dumps(panel.facts(edition) | {'html': panel.html})});\n"

    def dressed(self, panel: LivePanel, script: str, edition: str) -> Markup:
        """The panel with its style, and with the code that polls the address `script`."""
        facts = panel.facts(edition) | {"script": script, "silent": 1000 * SILENT_S}
        aside = (
            f"The report below is as the run stood at {panel.written:%H:%M} UTC. It is rewritten less often."
            if edition
            else "Curves and trends join this page after some minutes, or when the run ends."
        )
        scripts = assets("place.js", "theme.js", "live.js")
        return Markup(
            '<style>{}</style>\n<div id="live" data-facts="{}">{}</div>\n<p class="aside">{}</p>\n'
            '<script>(() => {{\n"use strict";\n{}}})();</script>'
        ).format(assets("live.css"), json.dumps(facts), panel.html, aside, scripts)

    def brief_page(self, panel: LivePanel, script: str, links: Mapping[str, str]) -> str:
        return self._templates.get_template("live_page.html").render(
            mark=MARK,
            panel=panel,
            styles=assets("page.css"),
            live=self.dressed(panel, script, ""),
            links=links,
        )

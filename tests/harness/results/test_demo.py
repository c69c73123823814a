"""The demo's invented runs tell their story, and have the form of real ones."""

from harness.config.axis_values import as_id
from harness.results.demo import fill
from harness.results.store import open_store
from reports.nominal import Nominal


def form(store, run, metric):
    """Of the first such figure: its test's name, its conditions' names, and its test's plots."""
    series, m = next((series, m) for series, m in store.by_series(run.id).items() if m.metric == metric)
    test = store.recorded_by(run.id)[series]
    assert test.endswith(f"-{as_id(Nominal([run]).corner(m.conditions))}]")
    assert test in {outcome.test for outcome in store.outcomes(run.id)}
    plots = [
        (each.name, each.plot.x_label, [(curve.name, curve.kind) for curve in each.plot.curves])
        for each in store.attachments(run.id)
        if each.test == test
    ]
    declared = next(each for each in run.metrics if each.name == metric)
    return test.partition("[")[0], m.campaign, m.unit, list(m.conditions), m.limit_low, declared, plots


def test_the_demo_stores_a_spectrum_in_a_corner_as_a_real_run_does(campaign, tmp_path):
    chosen = ("-m", "rf_tx", "-k", "test_spectrum_mask", "--platform", "lola", "--vary", "channel=40,100")
    campaign(*chosen, results=tmp_path / "real")
    with open_store(tmp_path / "real") as real, open_store(tmp_path / "demo") as demo:
        [run], invented = real.runs(), fill(demo, nights=21)[-1]
        assert run.nominal == {"lola": {"channel": 100}}
        assert form(demo, invented, "mask_margin") == form(real, run, "mask_margin")
        assert all(m.simulated for m in demo.measurements(invented.id))


def test_the_demo_tells_its_story_and_is_labelled_simulated(radiorack, ask, tmp_path):
    assert radiorack("demo", "--results", tmp_path).returncode == 0
    changes = ask("trends")
    assert all(change["simulated"] for change in changes)
    told = {(c["platform"], c["metric"], c["kind"], c["points_at_rack"]) for c in changes}
    assert told >= {("lola", "sensitivity", "step", False), ("lola", "latency", "drift", False)}
    assert {each for each in told if each[0] == "e310"} == {("e310", "power", "step", True)}
    assert "<h1>LOLA and BLE HCI failed</h1>" in (tmp_path / "report.html").read_text()
    with open_store(tmp_path) as store:
        assert len(fill(store, nights=21)) == len(store.runs())


def test_the_demo_leaves_real_results_alone(local, measured, radiorack, tmp_path):
    local.add(measured())
    assert radiorack("demo", "--results", tmp_path).returncode == 2
    assert local.measurements() == [measured()]

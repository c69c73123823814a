from harness.results.run import Outcome, Plot
from harness.results.store import open_store
from harness.runs import events
from harness.runs.run import RackRun
from harness.runs.source import BenchSource, RunOptions


def test_a_subscriber_hears_the_whole_run_in_order_and_only_what_the_store_already_has(
    virtual_rack, tmp_path
):
    heard = []

    def listen(event):
        heard.append(type(event).__name__)
        if isinstance(event, events.Measured):
            with open_store(tmp_path, create=False) as store:
                assert event.measurement in store.measurements()
                assert event.metric in store.runs()[-1].metrics

    options = RunOptions(bench=virtual_rack(["lola"], ["dut-reboot"]).bench_file, results=tmp_path)
    with RackRun(BenchSource(options), [listen]) as run:
        run.power_up(["lola"])
        heard.append("powered")
        record = run.begin_test("a::test", "mine", run.bench.plan.duts["lola"], {}, tests=1)
        link = run.routed_link(run.ready_dut("lola"))
        while "Recovered" not in heard:
            count = link.count_errors(100)
        record("per", count.errors / count.packets)
        record.plot("plot", Plot(title="t", x_label="x", y_label="y", curves=[]))
        run.end_test(
            Outcome(run=run.ledger.run.id, test="a::test", platform="lola", campaign="mine", result="passed")
        )
    after = heard[heard.index("powered") + 1 :]
    assert heard[:2] == ["RunBegan", "RunReady"] and "Progress" in after
    assert [name for name in after if name != "Progress"] == [
        *("TestBegan", "Recovered", "RunChanged", "Measured", "Attached", "TestEnded", "RunEnded")
    ]


def test_a_subscriber_that_fails_at_the_end_keeps_no_other_from_its_work(desk, tmp_path):
    def fail(event):
        if isinstance(event, events.RunEnded):
            raise OSError("no room")

    run = RackRun(BenchSource(RunOptions(bench=desk(), results=tmp_path)), [fail])
    run.start()
    run.end()
    assert run.end_troubles == ["no room"] and (tmp_path / "report.html").exists()

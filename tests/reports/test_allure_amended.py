"""What the run learns later reaches Allure's files: void figures, interruptions, and how the run ended."""

import json
import threading
from dataclasses import replace
from uuid import uuid4

import allure_commons
import pytest
from allure_commons import model2
from allure_commons.logger import AllureFileLogger
from allure_commons.utils import now

from harness.results.catalogue import Catalogue
from harness.results.run import Attachment, Curve, Plot
from harness.runs import events
from reports.allure import AllureWriter
from tests.reports.records import a_measurement, a_run, an_outcome

RUN = a_run(status="running")
REASON = "instruments.attenuator: its 4 dB bit is stuck."
PER, POWER = Catalogue()["per"], Catalogue()["power"]
POINT = a_measurement(RUN, "lola", "per", 0.777, "1", 0.001, conditions={"attenuation_db": 20}, note="0.777")
SOUND = a_measurement(RUN, value=0.436)


class Session:
    """Does what allure-pytest's listener does around a test, with the writer of --alluredir."""

    def __init__(self, folder, run=RUN):
        self.folder, self.result = folder, None
        self.emit = AllureWriter(folder, folder, lambda: self.result)
        self.emit(events.RunBegan(run))

    def begin(self, test="t", start=None):
        self.result = model2.TestResult(name=test, uuid=str(uuid4()), status="passed", start=start or now())
        self.emit(
            events.TestBegan(test=test, platform="lola", campaign="per", parameters={}, simulated=False)
        )
        self.emit(events.Measured(POINT, PER, test))
        self.emit(events.Measured(SOUND, POWER, test))
        plot = Plot(title="p", x_label="x", y_label="y", curves=[Curve("c", [0, 1], [1, 2])])
        self.emit(
            events.Attached(
                Attachment(run=RUN.id, test=test, platform="lola", campaign="per", name="p", plot=plot)
            )
        )

    def end(self, result="passed", message=""):
        self.emit(events.TestEnded(an_outcome(RUN, result, message=message, test=self.result.name)))

    def close(self):
        allure_commons.plugin_manager.hook.report_result(result=self.result)

    def whole_test(self, *arguments, **options):
        self.begin(*arguments, **options)
        self.end()
        self.close()

    def results(self):
        found = (json.loads(path.read_bytes()) for path in self.folder.glob("*-result.json"))
        return sorted(found, key=lambda result: result["name"])


@pytest.fixture
def session(tmp_path):
    manager = allure_commons.plugin_manager
    before = manager.get_plugins()
    manager.register(AllureFileLogger(tmp_path))
    yield Session(tmp_path)
    for plugin in manager.get_plugins() - before:
        manager.unregister(plugin)


@pytest.mark.parametrize("when", ["in the test", "in a later test", "after a resume"])
def test_a_void_step_loses_its_number_and_its_test_its_curves(session, when):
    session.whole_test("other")
    session.begin()
    if when == "in the test":
        session.emit(events.Voided(POINT.voided(REASON), PER, "t"))
        session.end("error", REASON)
        session.close()
    else:
        session.end()
        session.close()
        session = Session(session.folder) if when == "after a resume" else session
        session.emit(events.Voided(POINT.voided(REASON), PER, "t"))
        session.emit(events.OutcomeChanged(an_outcome(RUN, "error", message=REASON, test="t")))
    session.emit(events.RunEnded(replace(RUN, status="complete")))
    other, void = session.results()
    assert (void["status"], void["statusDetails"]) == ("broken", {"message": f"RackError: {REASON}"})
    assert [(step["name"], step["status"]) for step in void["steps"]] == [
        ("Packet error rate, at 20 dB: void", "broken"),
        ("Power: 436 mW", "passed"),
    ]
    assert "0.777" not in json.dumps(void) and "attachments" not in void
    assert other["status"] == "passed" and "0.777" in json.dumps(other)
    assert {path.name for path in session.folder.glob("*.svg")} == {a["source"] for a in other["attachments"]}


def test_an_earlier_runs_result_in_the_users_folder_is_left_alone(session):
    session.whole_test(start=1)
    session.whole_test()
    session.emit(events.Voided(POINT.voided(REASON), PER, "t"))
    assert {
        result["start"] == 1: result["status"] for result in session.results() if result["name"] == "t"
    } == {
        True: "passed",
        False: "broken",
    }


@pytest.mark.parametrize("pytest_writes", ["first", "last", "never"])
def test_an_interrupted_test_is_broken_once(session, pytest_writes):
    session.begin()
    if pytest_writes == "first":
        session.close()
        assert {result["status"] for result in session.results()} == {"broken"}
    ending = threading.Thread(target=session.end, args=("error", "Stopped by SIGTERM."))
    ending.start()
    ending.join()
    if pytest_writes == "last":
        session.close()
    _, test = session.results()
    assert test["status"] == "broken" and "SIGTERM" in test["statusDetails"]["message"]


@pytest.mark.parametrize(
    ("ended", "name", "said"),
    [
        (None, "The run has not finished", "killed"),
        ({"status": "aborted", "notes": ["The bench is in use."]}, "The run was aborted", "in use"),
        ({"status": "complete", "unsafe": ["The supply is silent."]}, "Outputs may be on", "silent"),
    ],
)
def test_a_run_that_did_not_end_complete_and_safe_has_a_broken_result(session, ended, name, said):
    session.whole_test()
    if ended:
        session.emit(events.RunEnded(replace(RUN, **ended)))
    run, _ = session.results()
    assert (run["name"], run["status"]) == (name, "broken") and said in run["statusDetails"]["message"]
    Session(session.folder).emit(events.RunEnded(replace(RUN, status="complete")))
    assert [result["status"] for result in session.results()] == ["passed"]

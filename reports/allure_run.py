"""What Allure shows of a run as a whole: its categories, its environment, and a result if it did not end well."""

from allure_commons.model2 import Label, Status, StatusDetails, TestResult
from allure_commons.utils import md5, now

from harness.results.run import Run
from reports import names
from reports.verdict import LABELS, UNSAFE

# Allure 2 lists a test under every category that matches, so these exclude one another. Each pattern must
# mean the same to Java, which matches the whole message, and to the JavaScript of Allure 3, which has no (?s).
_WITH, _WITHOUT = r"^[\s\S]*{}[\s\S]*", r"^(?![\s\S]*{})[\s\S]*"
CATEGORIES = [
    {"name": "Radio failures", "matchedStatuses": ["failed"]},
    {"name": "Rack errors", "matchedStatuses": ["broken"], "messageRegex": _WITH.format("RackError")},
    {"name": "Other errors", "matchedStatuses": ["broken"], "messageRegex": _WITHOUT.format("RackError")},
    {"name": "Inconclusive", "matchedStatuses": ["skipped"], "messageRegex": _WITH.format("[Ii]nconclusive")},
    {
        "name": "Not measured",
        "matchedStatuses": ["skipped"],
        "messageRegex": _WITHOUT.format("[Ii]nconclusive"),
    },
]
RUN_RESULT = "run-result.json"
RACK_ERROR = "RackError: "  # a broken result whose message has this is listed under "Rack errors"


def run_result(run: Run, void_reason: str | None = None) -> TestResult | None:
    """A broken result that stands for the run, or None once it has ended complete and safe.

    Without it, the tests that ended before an interruption would make a page with nothing but passes.
    """
    if run.unsafe:
        name, message = LABELS["unsafe"], " ".join([RACK_ERROR + UNSAFE, *run.unsafe])
    elif run.status == "running":
        name, message = "The run has not finished", "It is still going, or it was killed."
    elif run.status == "aborted":
        name, message = "The run was aborted", "\n".join(["It was refused, or it ended early.", *run.notes])
    elif void_reason:
        name, message = "The run has void figures", RACK_ERROR + void_reason
    else:
        return None
    source = "simulated" if run.simulated else "hardware"
    suite = names.bench_name("The run", run.simulated)
    return TestResult(
        name=name,
        fullName=f"radiorack.the run ({source})",  # Allure 3 makes its own history id from this
        uuid=md5(run.id),
        historyId=md5("the run", source),
        status=Status.BROKEN,
        statusDetails=StatusDetails(message=message),
        labels=[Label("parentSuite", suite), Label("epic", suite), Label("tag", source)],
        start=milliseconds(run),
        stop=now(),
    )


def milliseconds(run: Run) -> int:
    """The run's start, as Allure counts time."""
    return int(run.started.timestamp() * 1000)


def environment_file(run: Run) -> str:
    environment = {
        "Run": run.id,
        "Bench": run.bench,
        "Source": "SIMULATED: the virtual rack, not hardware" if run.simulated else "hardware",
        "Status": run.status,
        "Outputs may be on": " ".join(run.unsafe) or None,
        "Depth": run.depth,
        "Decision rule": run.rule if run.fingerprint else None,  # a refused run has no fingerprint
        "Seed": run.seed,
        "Planted faults": ", ".join(run.faults) or None,
        "Calibration": run.calibration or "none",
        "Notes": " ".join(run.notes) or None,
        **{d.name: d.identity + (f", firmware {d.firmware}" if d.firmware else "") for d in run.devices},
    }
    return "".join(f"{_escaped(k)}={_escaped(str(v))}\n" for k, v in environment.items() if v is not None)


def _escaped(words: str) -> str:
    """For a Java properties file, which is Latin-1 and gives a meaning to spaces, = and :."""
    coded = words.encode("utf-16-be", errors="replace")
    codes = (int.from_bytes(coded[at : at + 2]) for at in range(0, len(coded), 2))
    return "".join(
        f"\\{chr(code)}" if chr(code) in " =:#!\\" else chr(code) if 32 < code < 127 else f"\\u{code:04x}"
        for code in codes
    )

"""`radiorack plan`, which says what a run would do. pytest collects its tests, and no device is touched."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress

import pytest

from harness.config.axis_values import described
from harness.errors import InputError, RackError
from harness.folder import require_folder
from harness.plugin.itinerary import Itinerary
from harness.plugin.stash import ONLY_PLANNING, SOURCE
from harness.results.store import StoreError, open_store
from harness.runs.pace import about

MOST_LISTED = 200


class _Collector:
    """A pytest plugin that takes the tests as they would run, and then ends the session."""

    itinerary: Itinerary | None = None
    refusal = ""

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        config.stash[ONLY_PLANNING] = True

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        source = session.config.stash[SOURCE]
        if session.testsfailed:
            return
        try:
            source.require_plan().refuse_problems()
        except (InputError, RackError) as error:
            self.refusal = str(error)
        else:
            with ExitStack() as stack:
                options, store = source.options, None
                with suppress(InputError, StoreError):  # with no past runs, the times are estimated
                    assert options.results
                    store = stack.enter_context(open_store(options.results, options.store, create=False))
                depth = options.depth or (source.resumed and source.resumed.depth) or None
                self.itinerary = Itinerary(session, store, depth)
        session.items.clear()  # or pytest would list them


def plan_run(pytest_arguments: Sequence[str]) -> Itinerary:
    """Raises InputError with all that would refuse the run before a device is asked."""
    require_folder()
    collector, output = _Collector(), io.StringIO()
    quiet = [
        "--collect-only",
        "-q",
        "-p",
        "no:cacheprovider",
        "-W",
        "ignore::pytest.PytestAssertRewriteWarning",
    ]
    with redirect_stdout(output), redirect_stderr(output):
        status = pytest.main([*quiet, *pytest_arguments], [collector])
    if collector.itinerary is None or status == pytest.ExitCode.USAGE_ERROR:
        raise InputError(collector.refusal or output.getvalue().strip().removeprefix("ERROR: "))
    return collector.itinerary


def as_json(itinerary: Itinerary) -> str:
    each = [
        {"conditions": corner.values, "tests": corner.tests, "seconds": round(corner.seconds, 1)}
        for corner in itinerary.corners.values()
    ]
    totals = {"tests": itinerary.tests, "corners": len(each), "seconds": round(itinerary.seconds, 1)}
    return json.dumps(totals | {"guessed_tests": itinerary.guessed, "each_corner": each})


def as_lines(itinerary: Itinerary) -> Iterator[str]:
    corners = list(itinerary.corners.values())
    for corner in corners[:MOST_LISTED]:
        yield f"{corner.number:>4}  {corner.tests:>4} tests  {about(corner.seconds):>11}  {described(corner.values)}"
    if len(corners) > MOST_LISTED:
        yield f"      and {len(corners) - MOST_LISTED:,} more corners, which --json lists"
    yield f"{itinerary.summary()}."
    if itinerary.guessed:
        yield f"The time of {itinerary.guessed:,} tests is an estimate: they have not run here at this depth."

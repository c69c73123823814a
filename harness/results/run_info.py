"""What a run's first exported record says about the whole run.

Without its tests and its status, a night of rack errors would come back from a round trip as a pass.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from harness.results.rows import facts_of
from harness.results.run import Outcome, Result, Run

# Left out, so that two runs with the same seed export the same facts.
_UNREPEATABLE = ("fingerprint", "bench_time_s", "time_is_counted", "test_times_s")
NOT_EXPORTED = ("finished", *_UNREPEATABLE)
_MAX_MESSAGE = 500


def pack(run: Run, outcomes: Sequence[Outcome]) -> dict[str, Any] | None:
    if run.status == "imported":
        return None
    facts = {name: fact for name, fact in facts_of(run).items() if name not in _UNREPEATABLE}
    tests = [[o.test, o.platform, o.campaign, o.result, o.message[:_MAX_MESSAGE]] for o in outcomes]
    return {"status": run.status, **facts, "tests": tests}


def unpack(info: dict[str, Any], run: Run) -> tuple[Run, list[Outcome]]:
    """Fills in a bare run. Raises ValueError."""
    from pydantic import ValidationError

    own = {name: getattr(run, name) for name in ("id", "started", "bench", "simulated")}
    try:
        whole = _checker(Run).validate_python(info | own)
        tests = _checker(list[tuple[str, str | None, str, Result, str]]).validate_python(
            info.get("tests", [])
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"run_info: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    outcomes = [
        Outcome(run=run.id, test=test, platform=platform, campaign=campaign, result=result, message=message)
        for test, platform, campaign, result, message in tests
    ]
    return whole, outcomes


@cache
def _checker(kind: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(kind)

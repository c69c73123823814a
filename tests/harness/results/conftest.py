import json
from datetime import UTC, datetime, timedelta

import pytest

from harness.results.measurement import Measurement
from harness.results.run import Run
from harness.results.store import open_store

START = datetime(2026, 1, 1, 2, tzinfo=UTC)


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request):
    return request.getfixturevalue("postgres_url") if request.param == "postgresql" else None


@pytest.fixture
def store(tmp_path, url):
    """The same tests run on both databases."""
    with open_store(tmp_path, url) as opened:
        yield opened


@pytest.fixture
def local(tmp_path):
    with open_store(tmp_path) as opened:
        yield opened


@pytest.fixture(scope="session")
def make_run():
    def make(night=0, **changes):
        given = {"id": f"r{night}", "started": START + timedelta(days=night), "bench": "chamber-1"}
        return Run(**given | {"simulated": False} | changes)

    return make


@pytest.fixture(scope="session")
def measured(make_run):
    def make(night=0, value=1.0, **changes):
        run = make_run(night)
        given = {"run": run.id, "started": run.started, "bench": run.bench, "simulated": False}
        given |= {"platform": "lola", "dut": changes.get("platform", "lola"), "campaign": "power"}
        return Measurement(**given | {"metric": "power", "value": value, "unit": "W"} | changes)

    return make


@pytest.fixture
def ask(radiorack, tmp_path):
    return lambda *words: json.loads(radiorack(*words, "--results", tmp_path, "--json").stdout)

"""What a campaign asks for."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from harness.errors import Unavailable
from harness.plugin.hooks import RUN
from harness.plugin.selection import parameters

if TYPE_CHECKING:
    from harness.bench.bench import Bench
    from harness.bench.dut import Dut
    from harness.config.dut_plan import DutPlan
    from harness.measure.link import Link, RouteAttenuator
    from harness.plugin.recorder import Recorder
    from harness.plugin.run import RackRun


@pytest.fixture
def _rack_run(request: pytest.FixtureRequest) -> "Iterator[RackRun]":
    run = request.config.stash[RUN]
    run.begin_test(request.node)
    yield run
    run.end_test()


@pytest.fixture
def bench(_rack_run: "RackRun") -> "Bench":
    """The open bench, with its instruments."""
    return _rack_run.bench


@pytest.fixture
def depth(_rack_run: "RackRun") -> str:
    """How far down and how precisely to measure: smoke, nightly or full."""
    return _rack_run.source.depth


@pytest.fixture
def record(_rack_run: "RackRun") -> "Recorder":
    """Judges a value against its limits and stores it: record("latency", reading, unit="s", stage="total")."""
    return _rack_run.recorder


@pytest.fixture
def dut_plan(request: pytest.FixtureRequest, bench: "Bench") -> "DutPlan":
    """Each DUT's profile and settings in turn, with nothing powered."""
    return bench.plan.duts[request.param]


@pytest.fixture
def dut(_rack_run: "RackRun", dut_plan: "DutPlan") -> "Dut":
    """Each DUT in turn, powered and answering."""
    if trouble := _rack_run.dead.get(dut_plan.name):
        raise trouble
    dut = _rack_run.bench.duts[dut_plan.name]
    dut.make_ready()
    return dut


@pytest.fixture
def scenario(request: pytest.FixtureRequest, bench: "Bench", dut_plan: "DutPlan") -> str:
    """Each of the chamber's scenarios in turn, set up. A cable has only los."""
    if dut_plan.spec.route and dut_plan.spec.route.path == "chamber":
        bench.chamber.arrange(request.param)
    return str(request.param)


@pytest.fixture
def link(request: pytest.FixtureRequest, _rack_run: "RackRun", dut: "Dut") -> "Link":
    """Each packet link in turn, routed. Without `scenario` it is in line of sight."""
    from harness.measure.link import Link

    link = Link(dut, _rack_run.journal, _rack_run.progress.show)
    if link.route.path == "chamber":
        dut.bench.chamber.arrange(parameters(request.node).get("scenario", "los"))
    dut.attempt(lambda: dut.bench.route(dut))
    return link


@pytest.fixture
def attenuator(link: "Link") -> "RouteAttenuator":
    """The attenuator in the link's route."""
    if link.attenuator is None:
        raise Unavailable(f"The route has no attenuator. Name one in [duts.{link.dut.name}.route].")
    return link.attenuator

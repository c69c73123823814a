"""What a campaign asks for."""

from functools import partial
from typing import TYPE_CHECKING

import pytest

from harness.plugin.items import campaign_of, corner_of, dut_of, parameters, powered_dut
from harness.plugin.stash import CAMPAIGN_TESTS, RECORDER, RUN

if TYPE_CHECKING:
    from harness.bench.bench import Bench
    from harness.bench.dut import Dut
    from harness.config.dut_plan import DutPlan
    from harness.measure.link import Link
    from harness.measure.route_attenuator import RouteAttenuator
    from harness.runs.recorder import Recorder
    from harness.runs.run import RackRun


@pytest.fixture
def _rack_run(request: pytest.FixtureRequest) -> "RackRun":
    from harness.plugin.itinerary import planned

    run, item = request.config.stash[RUN], request.node
    shown = {name.removesuffix("_plan"): value for name, value in parameters(item).items()}
    item.user_properties.append(("source", "simulated" if run.ledger.run.simulated else "hardware"))
    tests, corner = request.config.stash[CAMPAIGN_TESTS], corner_of(item)
    item.stash[RECORDER] = run.begin_test(item.nodeid, campaign_of(item), dut_of(item), shown, tests, corner)
    request.addfinalizer(partial(_name_the_rules, item))
    run.stopwatch.begin_test(planned(item).kind)
    with run.stopwatch.apart():
        if dut := powered_dut(item):
            run.walk.enter(run.bench.duts[dut.name], corner)
        elif not dut_of(item):
            run.walk.return_to_nominal()
    return run


def _name_the_rules(item: pytest.Item) -> None:
    """For JUnit: each decision rule that judged one of the test's figures."""
    rules = dict.fromkeys(m.rule for m in item.stash[RECORDER].measurements if m.verdict)
    item.user_properties += [("rule", rule) for rule in rules]


@pytest.fixture
def bench(_rack_run: "RackRun") -> "Bench":
    """The open bench, with its instruments."""
    return _rack_run.bench


@pytest.fixture
def depth(_rack_run: "RackRun") -> str:
    """How far down and how precisely to measure: smoke, nightly or full."""
    return str(_rack_run.depth)


@pytest.fixture
def record(request: pytest.FixtureRequest, _rack_run: "RackRun") -> "Recorder":
    """Judges a value against its limits and stores it: record("latency", reading, stage="total")."""
    item: pytest.Item = request.node
    return item.stash[RECORDER]


@pytest.fixture
def dut_plan(request: pytest.FixtureRequest, bench: "Bench") -> "DutPlan":
    """Each DUT's profile and settings in turn, with nothing powered."""
    return bench.duts[request.param].plan if powered_dut(request.node) else bench.plan.duts[request.param]


@pytest.fixture
def dut(_rack_run: "RackRun", dut_plan: "DutPlan") -> "Dut":
    """Each DUT in turn, powered and answering."""
    return _rack_run.ready_dut(dut_plan.name)


@pytest.fixture
def scenario(request: pytest.FixtureRequest, _rack_run: "RackRun", dut_plan: "DutPlan") -> str:
    """Each of the chamber's scenarios in turn, set up. A cable has only los."""
    if dut_plan.spec.route and dut_plan.spec.route.path == "chamber":
        with _rack_run.stopwatch.apart():
            _rack_run.bench.chamber.arrange(request.param)
    return str(request.param)


@pytest.fixture
def link(request: pytest.FixtureRequest, _rack_run: "RackRun", dut: "Dut") -> "Link":
    """Each packet link in turn, routed and proved. Without `scenario` it is in line of sight."""
    scenario = parameters(request.node).get("scenario", "los")
    routed = _rack_run.routed_link(dut, scenario, request.node.stash[RECORDER].confidence())
    if not request.node.get_closest_marker("selftest"):  # which measures the path's faults
        routed.require_proof()
    return routed


@pytest.fixture
def attenuator(link: "Link") -> "RouteAttenuator":
    """The attenuator in the link's route."""
    return link.require_attenuator()

"""Finds the source that a bench file names."""

from collections.abc import Callable

from harness.bench.bench import Bench
from harness.bench.dut import Dut
from harness.capabilities.device import Source
from harness.errors import InputError, Unavailable
from harness.measure.iq.host_link import HostLink
from harness.measure.sources.generator import GeneratorSource
from harness.measure.sources.levelled import LevelledSource
from harness.measure.sources.radio import RadioSource


def signal_source(bench: Bench, name: str, max_level_dbm: float | None = None) -> LevelledSource:
    """A generator, or a DUT that is an IQ radio. Does no I/O.

    No peak may pass `max_level_dbm`. By default that is the lowest of the routes that have it as interferer.
    """
    if max_level_dbm is None:
        max_level_dbm = min(_interferer_limits_dbm(bench, name), default=None)
    if name not in bench.duts:
        driver = bench.instrument(name, Source, "It may be a generator, or a DUT that is an IQ radio.")
        return GeneratorSource(f"instruments.{name}", driver, max_level_dbm)
    dut = bench.duts[name]
    if not isinstance(dut.driver, HostLink):
        raise InputError(f"duts.{name}: it is no IQ radio, so it cannot be a source.")
    if max_level_dbm is None:
        raise Unavailable(
            f"duts.{name}: it may not transmit as a source until a route names it as interferer."
        )
    return RadioSource(f"duts.{name}", dut.driver, max_level_dbm, waking(dut))


def waking(dut: Dut) -> Callable[[], None]:
    """A function that powers the DUT and connects to it, unless that has been done."""
    return lambda: None if all(board.connected for board in dut.boards.values()) else dut.make_ready()


def _interferer_limits_dbm(bench: Bench, name: str) -> list[float]:
    routes = (route for dut in bench.duts.values() for route in dut.spec.routes_by_name.values())
    branches = (route.interferer for route in routes)
    return [branch.max_level_dbm for branch in branches if branch and branch.source == name]

"""The rack checks itself. Whatever goes wrong here is a rack error, and never a radio's failure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pytest

from harness.calibration.checks import (
    count_leaked,
    measure_sections,
    require_sound,
    require_tight,
    section_pairs,
)
from harness.errors import Unavailable

if TYPE_CHECKING:
    from harness.bench.link import Link, RouteAttenuator
    from harness.plugin.recorder import Recorder

pytestmark = pytest.mark.selftest


@pytest.mark.duts(where=lambda dut: dut.spec.route and dut.spec.route.attenuator)
def test_attenuator_bits(link: Link, attenuator: RouteAttenuator, record: Recorder) -> None:
    """The chip acknowledges nothing, so each bit must show in the level that a receiver reads."""
    sections = list(measure_sections(link))
    for section in sections:
        record(
            "attenuator_bit",
            section.fall_db,
            unit="dB",
            expected=section.weight_db,
            limits=section.limits_db,
            checks=len(sections),
            of_rack=True,
            link=link.dut.name,
            from_db=section.from_db,
            to_db=section.to_db,
        )
    require_sound(sections, link.route.attenuator)
    if hidden := len(section_pairs(attenuator.device)) - len(sections):
        raise Unavailable(f"{hidden} of the attenuator's bits lie under {link.dut.name}'s noise, unchecked.")


def test_leakage(link: Link, record: Recorder) -> None:
    """With the route open and the transmitter on, no packet arrives."""
    count = count_leaked(link)
    arrived, details = count.packets - count.errors, {"packets": count.packets}
    record(
        "leaked_packets",
        arrived,
        unit="1",
        limits=(None, 0),
        details=details,
        of_rack=True,
        link=link.dut.name,
    )
    require_tight(link, count)

"""The rack checks itself. Whatever goes wrong here is a rack error, and never a radio's failure."""

import pytest

from harness import Link, Recorder, Unavailable
from harness.measure import count_leaked, measure_sections, require_sound, require_tight, unchecked_bits

pytestmark = pytest.mark.selftest


@pytest.mark.duts(where=lambda dut: dut.spec.route and dut.spec.route.attenuator)
def test_attenuator_bits(link: Link, record: Recorder) -> None:
    """Each bit of the attenuator lowers the receiver's level by its value. The chip cannot be read back."""
    sections = measure_sections(link)
    for section in sections:
        record(
            "attenuator_bit",
            section.fall_db,
            expected=section.weight_db,
            limits=section.limits_db,
            checks=len(sections),
            of_rack=True,
            link=link.name,
            from_db=section.from_db,
            to_db=section.to_db,
        )
    require_sound(sections, link.route.attenuator)
    if hidden := unchecked_bits(link, sections):
        raise Unavailable(f"{link.name}'s level reading cannot show {hidden} of the attenuator's bits.")


def test_leakage(link: Link, record: Recorder) -> None:
    """With the route open and the transmitter on, no packet arrives."""
    count = count_leaked(link)
    arrived, details = count.packets - count.errors, {"packets": count.packets}
    record("leaked_packets", arrived, limits=(None, 0), details=details, of_rack=True, link=link.name)
    require_tight(link, count)

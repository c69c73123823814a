"""A board's identity, from the line that answers `identify`. Only what the profile captures counts."""

import re

from dut_profiles.console.patterns import Match
from harness.capabilities.device import Identity

_NUMBER = re.compile(r"(?<![\w.])(?<!\w-)\d+(?:(?:[.:,]|[a-z]{1,2})\d+)*")  # not the digits of a name: E310


def identity_in(found: "Match[str]") -> Identity:
    """The identity in a matched line. Runs are compared by its text, so a possible uptime is left out."""
    line, groups, boot = found.string, found.groupdict(), found.re.groupindex.get("boot")
    kept = [group for group in range(1, found.re.groups + 1) if group != boot and found[group]]
    captured = {place for group in kept for place in range(*found.span(group))}
    spelt_out = _NUMBER.findall(re.sub(r"\{[\d,]*\}|\[.*?\]|\\(?=\W)", "", found.re.pattern))
    hidden = set(range(*found.span("boot"))) if groups.get("boot") else set()
    for number in _NUMBER.finditer(line):
        if number[0] not in spelt_out:
            hidden |= set(range(*number.span())) - captured
    text = "".join(
        character if place not in hidden else "…" * (place - 1 not in hidden)
        for place, character in enumerate(line)
    )
    marks = tuple(found[group] for group in kept if not hidden & set(range(*found.span(group))))
    return Identity(text.strip(), groups.get("firmware"), groups.get("boot"), marks, groups.get("serial"))

"""One step of a profile: a command, and how to read its answer."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from dut_profiles.console import patterns
from harness.config.limits import listed
from harness.formats.quantities import Seconds
from harness.formats.toml import Table


def _is_one_line(text: str) -> str:
    if "\n" in text or "\r" in text:
        raise ValueError("a command is one line. Make each line a step of its own")
    return text


Pattern = Annotated[str, AfterValidator(patterns.check)]


class Step(Table):
    send: Annotated[str, AfterValidator(_is_one_line)] | None = None
    """The command. {packets}, {seconds} and the settings are filled in. Without this key, the step only
    reads."""
    reply: Pattern | None = None
    """A regular expression that one line of the answer must match. Its named groups are the readings, and the
    settings are filled in. Other lines, prompts and colour codes are ignored. Without this key, nothing is
    awaited on a serial line, and over SSH the command must exit with 0."""
    on: Literal["tx", "rx"] | None = None
    """The board that gets the step. By default both do. A DUT that is one board gets every step."""
    confirm: bool = False
    """Asks until two answers agree. Counts, levels and temperatures are checked even without this key."""
    then_wait: bool = False
    """In a burst: the board answers at once and sends afterwards, so wait for the packets' air time after
    this step."""
    stands_alone: bool = False
    """In a burst: this step sends the packets by itself, and answers after the last. The `settle_packets`
    then need no other step. Leave it out if the receiver must be started for each burst."""
    repeat: bool = True
    """Write `false` for a command that must never be sent a second time, either to check its reply or to
    restore what it set."""
    pause_s: Seconds = Field(0.0, ge=0, le=60)
    """How long the board needs after this step."""
    until: Pattern | None = None
    """Asks again until the reply's line also matches this pattern. {packets} is filled in."""
    count: Pattern | None = None
    """In a burst: a pattern that matches one line for each packet, before the reply. It has the groups `good`
    and `lost`, of which one must match."""
    when: Pattern | None = None
    """In `mute`: the step is sent only if the line that answered `tx_state` matches this pattern."""
    optional_as: str | None = None
    """In `setup`: the board may refuse the command if it is exactly this text after filling in, such as
    "power 26". Use it for a setting that older firmware lacks, at the value that such firmware has."""
    base: Literal[10, 16] = 10
    """16 for readings in hex with no `0x`. A count with `0x` is always read as hex."""
    scale: float = 1.0
    """A level, a temperature or the readings of your own command are multiplied by this, such as 0.1 for
    tenths."""

    _place: str = PrivateAttr("console")

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        asks_again = "confirm" if self.confirm else "until" if self.until else None
        for wrong, cause in (
            (self.send is None and not self.reply, "a step needs send, reply or both"),
            (
                asks_again and not self.repeat,
                f"{asks_again} sends the command again, which repeat = false forbids",
            ),
            (asks_again and self.send is None, f"{asks_again} sends the command again, so it needs send"),
            (asks_again and self.count, f"lines are counted only once, so count cannot have {asks_again}"),
            (self.until and not self.reply, "until needs a reply, whose line it is matched with"),
            (self.count and not self.reply, "count needs a reply, which marks the end of the lines"),
            (
                self.count and patterns.groups_in(self.count) != {"good", "lost"},
                "count needs the groups good and lost, as in '(?P<good>RxDone)|(?P<lost>RxTimeout)'. "
                "Without lost, a damaged line would pass for a lost packet",
            ),
            (
                self.stands_alone and not (self.reply and "{packets}" in (self.send or "")),
                "stands_alone needs {packets} in send, and a reply that shows that they have been sent",
            ),
            (
                self.stands_alone and (self.then_wait or self.until or self.count),
                "stands_alone is for a step that answers once, so it cannot have then_wait, until or count",
            ),
            (self.scale == 0, "scale cannot be 0"),
            (self.scale != 1 and self.groups & {"good", "sent", "sequence"}, "a count cannot have a scale"),
        ):
            if wrong:
                raise ValueError(cause)
        return self

    @property
    def place(self) -> str:
        """Its key in the profile, such as `console.burst.1`."""
        return self._place

    @property
    def takes_air_time(self) -> bool:
        return self.send is None or "{packets}" in self.send or "{seconds}" in self.send

    @property
    def groups(self) -> set[str]:
        return patterns.groups_in(self.reply) | patterns.groups_in(self.count)


Steps = Annotated[list[Step], BeforeValidator(listed, json_schema_input_type=Step | list[Step])]


def groups_of(steps: list[Step]) -> set[str]:
    return {group for step in steps for group in step.groups}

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
    """The command. {packets}, {seconds} and the settings are filled in. Left out, the step only reads."""
    reply: Pattern | None = None
    """A regular expression that one line of the answer matches. Its named groups are the readings."""
    on: Literal["tx", "rx"] | None = None
    """The end that gets it. Left out, both do. A DUT that is one board gets every step."""
    confirm: bool = False
    """Ask until two answers agree, since a text console has no checksum."""
    then_wait: bool = False
    """In a burst: the board answers at once, so wait out the packets' air time after this step."""
    stands_alone: bool = False
    """In a burst: it sends the packets, and answers after the last. Uncounted packets need no other step."""
    repeat: bool = True
    """False for a command that must not be sent again, either to check its reply or to restore what it set."""
    pause_s: Seconds = Field(0.0, ge=0, le=60)
    """How long the board needs after this step."""
    until: Pattern | None = None
    """Ask again until the reply's line also matches this. {packets} is filled in."""
    count: Pattern | None = None
    """In a burst: matches one line for each packet, before the reply. Groups: good and lost, of which one matches."""
    when: Pattern | None = None
    """In mute: the step is sent only if the line that answers tx_state matches this."""
    optional_as: str | None = None
    """In setup: the board may refuse the command when it is filled in to just this text."""
    base: Literal[10, 16] = 10
    """16 for readings in hex with no 0x."""
    scale: float = 1.0
    """What a reading is multiplied by, such as 0.1 for tenths of a dB."""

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

"""The `console` table of a profile: which commands to send, and how to read the replies."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from dut_profiles.console.commands import PLACEHOLDERS, names_in
from dut_profiles.console.step import Pattern, Step, Steps, groups_of
from harness.config.power_spec import Name
from harness.config.serial_spec import Terminator
from harness.errors import suggest
from harness.formats.toml import Table

SEQUENCES = ("setup", "mute", "start", "burst", "states", "wake", "events")  # in which a step may only read
# The keys of a step that mean something only under some keys of the table.
ONLY_IN = {
    "when": ("mute",),
    "count": ("burst",),
    "stands_alone": ("burst",),
    "until": (*SEQUENCES, "commands"),
    "pause": (*SEQUENCES, "commands"),
    "scale": ("level", "temperature", "commands"),
    "base": ("burst", "counters", "level", "temperature", "commands"),
}


class ConsoleSettings(Table):
    line_end: Terminator = Field("\n", min_length=1)
    """The characters that end a command on a serial line, in double quotes."""
    reply_end: Terminator | None = None
    """The characters that end a line of a reply, besides CR and LF. Write `""` if only a pause ends it."""
    echo: bool = False
    """True if the board repeats each command before it answers."""
    banner: Pattern | None = None
    """A pattern for what the board prints as it boots. If it appears during a run, the board has rebooted."""
    error: Pattern | None = None
    """A pattern for what the board prints when it refuses a command."""
    identify: Step
    """Asks the board who it is. Groups: `firmware`; `serial`, for its serial number; `boot`, for anything
    that changes at each boot and only then; and any other that tells boards apart."""
    setup: Steps = Field(default_factory=list)
    """Makes a booted board ready, with the receiver on and the transmitter off. It is sent again after every
    reboot."""
    mute: Steps = Field(default_factory=list)
    """Stops the transmitter at once. Give it whenever the board has a way."""
    tx_state: Step | None = None
    """Asks whether the board transmits. Groups: `on` and `off`, of which one must match. `mute` is then sent
    only if needed."""
    start: Steps = Field(default_factory=list)
    """Starts sending without pause, until `mute`."""
    burst: Steps = Field(default_factory=list)
    """Sends {packets} packets, and reads the result. Groups: `good`, and `sent` if the board may send another
    number."""
    max_batch: int | None = Field(None, ge=1)
    """The most packets in one burst. With 1, the burst is repeated for each packet, and needs no
    {packets}."""
    counters: Steps = Field(default_factory=list)
    """In place of `burst`: reads counters that run all the time. Groups: `good`, and either `sent` or
    `sequence`."""
    counter_bits: int = Field(32, ge=8, le=64)
    """The width of the counters. They wrap to 0 at two to this power."""
    wait: Step | None = None
    """A command that returns after {seconds} on the board's own clock. It is used for every pause. Without
    it, the host waits."""
    level: Step | None = None
    """Reads the received power in dB, from any reference. Group: `level`. It is used for plates and for the
    rack's checks. Whole dB are too coarse for some of those checks, which are then inconclusive."""
    level_packets: int | None = Field(None, ge=1)
    """If `level` is that of the last packet: how many packets to send before each reading."""
    temperature: Step | None = None
    """Reads the board's temperature, in °C. Group: `temperature`. It is recorded at the start of a run."""
    states: dict[Name, Steps] = Field(default_factory=dict)
    """The steps that reach each state whose current is measured: `idle`, `rx`, `tx` or any other. Write `[]`
    if `setup` leaves the board there."""
    wake: dict[Name, Steps] = Field(default_factory=dict)
    """The steps that leave a state in which the board takes no other command."""
    events: dict[Name, Steps] = Field(default_factory=dict)
    """The steps that trigger each event whose energy is measured."""
    halt: Step | None = None
    """Shuts a Linux board down before its power is cut."""
    commands: dict[str, Step] = Field(default_factory=dict)
    """Commands of your own, which a campaign sends by name. Any other {name} in one is an argument."""

    def steps(self) -> Iterator[tuple[str, str, Step]]:
        """Each step, with the key that it stands under, and its place."""
        for key in type(self).model_fields:
            value = getattr(self, key)
            for name, inner in value.items() if isinstance(value, dict) else [("", value)]:
                steps = inner if isinstance(inner, list) else [inner]
                for index, step in enumerate(steps):
                    if isinstance(step, Step):
                        parts = ["console", key, name, str(index) * (len(steps) > 1)]
                        yield key, ".".join(filter(None, parts)), step

    @model_validator(mode="after")
    def _has_each_step_in_its_place(self) -> Self:
        for key, place, step in self.steps():
            step._place = place
            for cause in self._misplaced(key, step):
                raise ValueError(f"in {place}, {cause}")
        return self

    def _misplaced(self, key: str, step: Step) -> Iterator[str]:
        for name in step.model_dump(by_alias=True, exclude_defaults=True):
            if key not in ONLY_IN.get(name, (key,)):
                yield f"{name} means nothing. It is for a step of {', '.join(ONLY_IN[name])}"
        for name in names_in(step.send or ""):
            if key != "commands" and name not in PLACEHOLDERS:
                yield f"{{{name}}} is not filled in. {suggest(name, PLACEHOLDERS)}"
            if name in ("self", "end", "name"):
                yield f"{{{name}}} is taken by ask(end, name). Call the argument something else"
        if step.send is None and key not in SEQUENCES and not (key == "level" and self.level_packets):
            yield "send is required"
        if step.when and not (self.tx_state and self.tx_state.on in (None, step.on)):
            yield "when needs a tx_state for the same end, whose reply it is matched with"

    @model_validator(mode="after")
    def _can_count(self) -> Self:
        burst, counters = groups_of(self.burst), groups_of(self.counters)
        for wrong, cause in (
            (self.burst and self.counters, "give either burst or counters, not both"),
            (self.burst and "good" not in burst, "a reply in burst needs a group (?P<good>...)"),
            (
                self.burst
                and self.max_batch != 1
                and not any("{packets}" in (step.send or "") for step in self.burst),
                "a command in burst must hold {packets}, unless max_batch = 1",
            ),
            (self.max_batch and not self.burst, "max_batch needs burst"),
            (self.level_packets and not self.level, "level_packets needs level"),
            (
                self.level_packets and not (self.burst or self.counters),
                "level_packets needs burst or counters",
            ),
            (self.counters and "good" not in counters, "a reply in counters needs a group (?P<good>...)"),
            (
                self.counters and not counters & {"sent", "sequence"},
                "counters needs a group sent or sequence, or packets that never arrive would go uncounted",
            ),
            (
                "sequence" in counters and not any({"sequence", "good"} <= s.groups for s in self.counters),
                "sequence and good must come in one reply, since counters move between two reads",
            ),
            (self.counters and not self.start, "counters needs start, to turn the transmitter on"),
            (self.start and not self.mute, "start needs mute, or nothing could stop the transmitter"),
            (self.level and "level" not in self.level.groups, "level needs a group (?P<level>...)"),
            (
                self.temperature and "temperature" not in self.temperature.groups,
                "temperature needs a group (?P<temperature>...)",
            ),
            (
                self.tx_state and not {"on", "off"} <= self.tx_state.groups,
                "tx_state needs the groups on and off, as in '^tx (?:(?P<on>on)|(?P<off>off))$'",
            ),
            (not self.identify.reply, "identify needs a reply"),
        ):
            if wrong:
                raise ValueError(cause)
        return self

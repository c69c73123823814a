"""Boards that do what a console profile says they do. It shows that a profile is whole, not that it is right."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from dut_profiles.console.emulated_log import split_by_log
from dut_profiles.console.emulated_settings import MARK, HeardSettings
from dut_profiles.console.examples import example_line, example_through
from dut_profiles.console.patterns import search
from dut_profiles.console.settings import ConsoleSettings
from dut_profiles.console.step import Step
from harness.config.link_spec import LinkSpec
from harness.virtual.board import VirtualBoard
from harness.virtual.packet_radio import PacketRadio
from harness.virtual.servers import Peer
from harness.virtual.world import World

USUAL_FLOOR_DBM = -120.0


def steps_of(settings: ConsoleSettings) -> Iterator[tuple[str, Step]]:
    """Each step, with its role."""
    for key, place, step in settings.steps():
        yield f"state {place.split('.')[2]}" if key == "states" else key, step


def reply_to(step: Step, counts: dict[str, int], level_db: float, boots: int) -> str | None:
    """A line that matches the step's `reply`, and its `until` too."""
    values = {name: _spellings(count, step, [0]) for name, count in counts.items()}
    values |= {"level": _spellings(level_db, step, [1, 2, 0]), "temperature": _spellings(35, step, [1, 0])}
    pattern = step.reply or ""
    line = example_line(pattern, values | {"boot": [str(boots)]}) or example_line(pattern, values)
    if line is None or not step.until:
        return line
    until = step.until.replace("{packets}", str(counts["sent"]))
    done = example_line(until, {}) or ""
    lines = (line, f"{line} {done}", f"{done} {line}", done)
    return next((text for text in lines if all(search(p, text, step.place) for p in (pattern, until))), None)


def floor_dbm_of(link: LinkSpec) -> float:
    return link.model.noise_floor_dbm if link.model and link.model.noise_floor_dbm else USUAL_FLOOR_DBM


def _with_groups(pattern: str) -> str:
    """Each word of a setting is captured where it first stands."""
    for name in set(MARK.findall(pattern)):
        pattern = pattern.replace(f"@@{name}@@", rf"(?P<{name}>\S+)", 1).replace(f"@@{name}@@", r"\S+")
    return pattern


def _with_heard_words(step: Step, words: dict[str, str]) -> Step:
    filled = {
        key: MARK.sub(lambda mark: re.escape(words.get(mark[1], "0")), pattern)
        for key in ("reply", "until")
        if (pattern := getattr(step, key))
    }
    return step.model_copy(update=filled)


def _spellings(value: float, step: Step, decimals: list[int]) -> list[str]:
    whole = round(value / step.scale)
    if step.base == 16:
        return [f"{whole:x}", f"{whole:X}", hex(whole)]
    return [f"{value / step.scale:.{digits}f}" for digits in decimals] + [hex(whole)] * (decimals == [0])


@dataclass
class EmulatedLink:
    world: World
    settings: ConsoleSettings  # with a MARK for each word of a setting
    boards: dict[str, VirtualBoard]
    radio: PacketRadio | None
    heard: HeardSettings
    counts: dict[str, int] = field(default_factory=lambda: {"sent": 0, "good": 0, "sequence": 0})
    bursts: int = 0
    split_at_burst: int | None = None
    packet_level_db: float = 0.0  # of the last packet that arrived

    def serve(self, end: str, peer: Peer) -> None:
        commands: dict[str, list[tuple[str, Step]]] = defaultdict(list)
        pattern, marks = "", self.heard.marks
        for role, step in steps_of(self.settings):
            if end == "board" or step.on in (None, end):
                if step.send is not None:  # or else its reply follows that of the command before
                    pattern = re.sub(
                        r"\\\{(packets|seconds)\\\}", r"(?P<\1>[\\d.]+)", re.escape(step.send), count=1
                    )
                    pattern = re.sub(r"\\\{\w+\\\}", ".*" if role == "commands" else r"[\\d.]+", pattern)
                    pattern = _with_groups(pattern)
                commands[pattern].append((role, step))
        while True:
            line = peer.read_line(self.settings.line_end.encode()).decode(errors="replace")
            lines = [line] if self.settings.echo else []
            with self.world.lock:
                if not self.boards[end].running:
                    continue
                for pattern, uses in commands.items():
                    if found := re.fullmatch(pattern, line):
                        words = {name: word for name, word in found.groupdict().items() if name in marks}
                        self.heard.hear(end, words)
                        self.tune()
                        self._act(end, {role for role, _ in uses}, found.groupdict())
                        lines += dict.fromkeys(
                            self._reply(end, role, step) for role, step in uses if step.reply
                        )
            peer.write("".join(f"{line}\r\n" for line in lines).encode())

    @property
    def _transmitter(self) -> VirtualBoard:
        return self.boards.get("tx") or self.boards["board"]

    def tune(self) -> None:
        tx, rx = (self.heard.plan_of(end).spec.link for end in ("tx", "rx"))
        if self.radio and tx and rx:
            self.radio.leg.frequency_hz, self.radio.leg.rx_frequency_hz = tx.frequency_hz, rx.frequency_hz
            self.radio.tx_power_dbm, self.radio.noise_floor_dbm = tx.tx_power_dbm or 0.0, floor_dbm_of(rx)

    def key(self, on: bool) -> None:
        board = self._transmitter
        board.state = "tx" if on else "idle" if board.state == "tx" else board.state
        if self.radio:
            self.radio.leg.key(on)

    def _act(self, end: str, roles: set[str], numbers: dict[str, str]) -> None:
        link = self.heard.plan_of("tx").spec.link
        if "burst" in roles and "packets" in numbers and end != "rx":
            self.counts = dict.fromkeys(self.counts, 0)
            self.key(True)
            self._send(int(numbers["packets"]))
            if link and not any(step.then_wait for step in self.settings.burst):  # or the wait counts it
                self.world.clock.count(int(numbers["packets"]) / link.packet_rate_hz)
            self.key(False)
        elif "wait" in roles:
            self.world.clock.count(float(numbers.get("seconds", 0)))
            self._send(round(float(numbers.get("seconds", 0)) * (link.packet_rate_hz if link else 0)))
        elif end != "rx" and roles & {"mute", "start", "state tx"}:
            toggles = {"mute", "start"} <= roles
            self.key(self._transmitter.state != "tx" if toggles else "mute" not in roles)
        elif end != "tx" and roles & {"setup", "state rx", "state idle"}:
            self.boards[end].state = "idle" if "state idle" in roles else "rx"

    def _send(self, packets: int) -> None:
        if self.radio and self.radio.leg.keyed and packets:
            self.bursts += 1
            tx_phy, rx_phy = (self.heard.plan_of(end).settable.get("phy") for end in ("tx", "rx"))
            arrived = self.radio.carry(packets) & (tx_phy == rx_phy)
            if arrived.any():
                if self.settings.level_packets:
                    self.packet_level_db = self.radio.read_rssi()
                self.counts["sequence"] = self.counts["sent"] + int(arrived.nonzero()[0][-1])
            self.counts["good"] += int(arrived.sum())
            self.counts["sent"] += packets

    def _reply(self, end: str, role: str, step: Step) -> str:
        step = _with_heard_words(step, self.heard.words[end])
        if role == "tx_state":
            return example_through(step.reply or "", "on" if self.boards[end].state == "tx" else "off") or ""
        counts = {name: count % 2**self.settings.counter_bits for name, count in self.counts.items()}
        is_live = role == "level" and not self.settings.level_packets
        level_db = self.radio.read_rssi() if self.radio and is_live else self.packet_level_db
        line = reply_to(step, counts, level_db, self.boards[end].boots) or ""
        if role == "identify":
            marked = (f"{line} VIRTUAL", f"VIRTUAL {line}", line)
            return next(text for text in marked if search(step.reply or "", text, step.place))
        if self.bursts == self.split_at_burst and "good" in step.groups:
            self.split_at_burst = None
            if found := search(step.reply or "", line, step.place):
                return split_by_log(line.encode(), (sum(found.span("good")) + 1) // 2).decode()
        return line

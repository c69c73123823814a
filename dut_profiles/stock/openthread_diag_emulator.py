"""OpenThread's command line with its `diag` module, on two 802.15.4 boards."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

from dut_profiles.stock.emulated_air import Arrivals, Chip, PairAir
from dut_profiles.stock.emulated_bench import install_pair
from dut_profiles.stock.emulated_firmware import Blocking, Carrier, PairClock, Pause, StockFirmware, c_integer
from dut_profiles.stock.emulated_packets import IEEE802154_CHANNELS_HZ, ieee802154_packet, ieee802154_phy
from dut_profiles.stock.emulated_pair import Pair
from harness.virtual.rack import VirtualRack

# The later one answers most commands with only "Done", blocks in `diag send`, and counts CCA failures.
VERSIONS = ("20230706", "20250612")
USUAL = ieee802154_packet(11, 20)
CHIP = Chip(
    rated_packet=USUAL,
    rated_per=0.01,
    rated_dbm=-100,
    usual_packet=USUAL,
    usual_per=0.01,
    usual_power_dbm=0,
    most_power_dbm=8,
    channels_hz=IEEE802154_CHANNELS_HZ,
)
GAP_S = 0.5e-3  # between the frames of `diag send`. Our assumption: it depends on the radio's driver
CCA_FAILURES = 0.02  # of all frames, on a driver that assesses the channel though it is not asked to
ERRORS = {"Parse": 6, "InvalidArgs": 7, "InvalidState": 13, "InvalidCommand": 35}


def install(rack: VirtualRack, version: str = VERSIONS[0]) -> Pair:
    return install_pair(rack, "openthread-diag", CHIP, partial(OpenThreadDiag, version=version))


class DiagRefusal(Exception):
    """Its argument is a key of ERRORS."""


class OpenThreadDiag(StockFirmware):
    """It prints no banner, so a reboot shows only in that diagnostics mode is off."""

    PROMPT = "> "
    COUNT = r"received packets: (\d+)"

    def __init__(self, clock: PairClock, air: PairAir, version: str = VERSIONS[0]) -> None:
        self._version, self._is_newer = version, version == VERSIONS[1]
        self._commands: dict[str, Callable[[list[str]], Blocking | None]] = {
            "start": self._start,
            "stop": self._stop,
            "channel": self._set_channel,
            "power": self._set_power,
            "send": self._send,
            "repeat": self._repeat,
            "stats": self._stats,
            "radio": self._radio,
            "cw": self._switch_carrier,
            "stream": self._switch_carrier,
        }
        super().__init__(clock, air)

    def boot(self) -> None:
        self.stats: Counter[str] = Counter()
        self._enabled = False
        self._channel, self._power_dbm = 20, 0
        self._job: str | None = None  # "send" or "repeat". `diag stop` ends the frames, and leaves this set

    def leave_used(self) -> None:
        for line in ("diag start", "diag channel 26", "diag power 8", "diag repeat 10 127"):
            self.type(line)
        self.stats.update(received=4321, sent=1234, first_rssi=-40, last_rssi=-40)

    def obey(self, line: str) -> Blocking | None:
        if not line.split():
            return None
        boots = self.boots
        try:
            blocking = self._dispatch(*line.split())
        except DiagRefusal as refusal:
            self.say(f"Error {ERRORS[refusal.args[0]]}: {refusal.args[0]}")
            return None
        if not blocking and self.boots == boots:
            self.say("Done")
        return blocking

    def type_while_blocked(self, line: str) -> None:
        self.echo(line)  # and ignored

    def count_tried(self, packets: int) -> int:
        # The earlier version tries a refused frame of `diag send` again, so all of them go out.
        retries = not self._is_newer and self._job != "repeat"
        refused = 0 if retries else int(self.air.rng.binomial(packets, CCA_FAILURES))
        self.stats.update(sent=packets - refused, cca=refused)
        return packets - refused

    def finish_train(self) -> None:
        self.train = None
        if self._job == "send":
            self._job = None

    def hear(self, arrivals: Arrivals) -> None:
        if not arrivals.good:
            return
        for which in ("last",) if self.stats["received"] else ("first", "last"):
            self.stats[f"{which}_rssi"] = round(arrivals.rssi_dbm)
            self.stats[f"{which}_lqi"] = min(max(round(4 * (arrivals.rssi_dbm + 104)), 0), 255)
        self.stats["received"] += arrivals.good

    def _dispatch(self, word: str, *words: str) -> Blocking | None:
        if word == "diag":
            return self._diag(list(words))
        if self._enabled and word != "factoryreset":
            self.say("under diagnostics mode, execute 'diag stop' before running any other commands.")
            raise DiagRefusal("InvalidState")
        if word in ("reset", "factoryreset"):
            self.reboot()
        elif word == "version":
            self.say(f"OPENTHREAD/thread-reference-{self._version}; VIRTUAL; Jan  1 2024 00:00:00")
        elif word == "state":
            self.say("disabled")
        elif (word, *words) not in (("ifconfig", "down"), ("thread", "stop")):
            raise DiagRefusal("InvalidCommand")
        return None

    def _diag(self, words: list[str]) -> Blocking | None:
        if not words or (self._is_newer and not self._enabled and words[0] != "start"):
            self.say(f"diagnostics mode is {'enabled' if self._enabled else 'disabled'}")
            _require(not words, "InvalidState")
            return None
        if words[0] not in self._commands:
            if words[1:]:
                self.say(f"diag feature '{words[0]}' is not supported")
            raise DiagRefusal("InvalidCommand")
        try:
            _require(self._enabled or words[0] == "start", "InvalidState")
            return self._commands[words[0]](words[1:])
        except DiagRefusal as refusal:
            if not self._is_newer:
                self.say("failed", f"status {ERRORS[refusal.args[0]]:#x}")
            raise

    def _confirm(self, text: str) -> None:
        if not self._is_newer:
            self.say(text, "status 0x00")

    def _number(self, word: str, low: int, high: int) -> int:
        try:
            number = c_integer(word)
        except ValueError:
            raise DiagRefusal("InvalidArgs" if self._is_newer else "Parse") from None
        _require(low <= number <= high)
        return number

    def _start(self, words: list[str]) -> None:
        self._enabled = True
        if self._job == "repeat":
            self.train = None
        self.listen(ieee802154_phy(self._channel))
        self.stats.clear()
        self._confirm("start diagnostics mode")

    def _stop(self, words: list[str]) -> None:
        self._enabled, self.train = False, None
        self.listen(None)
        if not self._is_newer:
            self._stats([])
        self._confirm("\nstop diagnostics mode")

    def _set_channel(self, words: list[str]) -> None:
        if not words:
            self.say(str(self._channel) if self._is_newer else f"channel: {self._channel}")
            return
        self._channel = self._number(words[0], 11, 26)
        if self.listening or not self._is_newer:
            self.listen(ieee802154_phy(self._channel))
        if self.train:
            self.train.packet = ieee802154_packet(self._channel, len(self.train.packet.payload))
        self._confirm(f"set channel to {self._channel}")

    def _set_power(self, words: list[str]) -> None:
        if not words:
            self.say(str(self._power_dbm) if self._is_newer else f"tx power: {self._power_dbm} dBm")
            return
        self._power_dbm = self._number(words[0], -128, 127)
        self._confirm(f"set tx power to {self._power_dbm} dBm")

    def _start_frames(self, length: int, count: float, period_s: float = 0.0) -> None:
        packet = ieee802154_packet(self._channel, length, bytes(range(length)))
        power_dbm = min(self._power_dbm, CHIP.most_power_dbm)
        self.start_train(packet, power_dbm, count, max(GAP_S, period_s - packet.air_s))

    def _send(self, words: list[str]) -> Blocking | None:
        blocks = self._is_newer and words[:1] != ["async"]
        words = words[1:] if self._is_newer and not blocks else words
        _require(not (self._is_newer and self._job), "InvalidState")
        _require(len(words) == 2)
        count, length = self._number(words[0], 0, 2**32 - 1), self._number(words[1], 3, 127)
        self._confirm(f"sending {count:#x} packet(s), length {length:#x}")
        if self._job != "repeat":
            self._job = "send"
            self._start_frames(length, max(count, 1))
        elif not self.train:  # the earlier version takes the first frame for one of the repeated ones
            self._start_frames(length, 1)
        return self._await_last_frame() if blocks else None

    def _await_last_frame(self) -> Blocking:
        while self.train:
            yield Pause(self.train.end_s - self.clock.now_s + GAP_S)
        self.say("Done")

    def _repeat(self, words: list[str]) -> None:
        _require(bool(words))
        if words[0] == "stop":
            if self._is_newer or self._job == "repeat":
                self.train = self._job = None
            self._confirm("repeated packet transmission is stopped")
            return
        _require(not (self._is_newer and self._job), "InvalidState")
        _require(len(words) == 2)
        period_ms, length = self._number(words[0], 0, 2**32 - 1), self._number(words[1], 3, 127)
        self._job = "repeat"
        self._start_frames(length, math.inf, period_ms / 1000)
        self._confirm(f"sending packets of length {length:#x} at the delay of {period_ms:#x} ms")

    def _stats(self, words: list[str]) -> None:
        stats = self.stats
        if words == ["clear"]:
            stats.clear()
            self.say(*["stats cleared"] * (not self._is_newer))
            return
        _require(not words)
        self.say(f"received packets: {stats['received']}")
        if self._is_newer:
            self.say(f"sent success packets: {stats['sent']}", f"sent error cca packets: {stats['cca']}")
            self.say(*(f"sent error {kind} packets: 0" for kind in ("abort", "invalid state", "others")))
        else:
            self.say(f"sent packets: {stats['sent']}")
        for which in ("first", "last"):
            self.say(f"{which} received packet: rssi={stats[f'{which}_rssi']}, lqi={stats[f'{which}_lqi']}")

    def _radio(self, words: list[str]) -> None:
        if words == ["sleep"]:
            _require(not (self.train and self._job == "send"), "InvalidState")
            self.listen(None)
            self._confirm("set radio from receive to sleep ")
        elif words == ["receive"]:
            self.listen(ieee802154_phy(self._channel))
            self._confirm(f"set radio from sleep to receive on channel {self._channel}")
        else:
            _require(words == ["state"])
            # During `diag repeat` the radio is between two frames most of the time.
            sending = self.carrier or (self.train and self._job == "send")
            self.say("transmit" if sending else "receive" if self.listening else "sleep")

    def _switch_carrier(self, words: list[str]) -> None:
        _require(words[:1] in (["start"], ["stop"]))
        frequency_hz = ieee802154_phy(self._channel).frequency_hz
        self.carrier = Carrier(frequency_hz, self._power_dbm) if words[0] == "start" else None


def _require(condition: bool, error: str = "InvalidArgs") -> None:
    if not condition:
        raise DiagRefusal(error)

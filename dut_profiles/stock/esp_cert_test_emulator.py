"""ESP-IDF's cert_test example, on two ESP32-C3 boards.

Its radio code is not public. We assume that a counted burst ends in silence, that an idle `cmdstop` prints
nothing and leaves a tone on, that the result changes only at `cmdstop`, and that RSSI is in tenths of a dBm.
"""

import math
from collections.abc import Callable
from functools import partial

from dut_profiles.stock.emulated_air import Arrivals, Chip, PairAir
from dut_profiles.stock.emulated_bench import install_pair
from dut_profiles.stock.emulated_firmware import Carrier, PairClock, StockFirmware, c_integer
from dut_profiles.stock.emulated_packets import AirPacket, AirPhy
from dut_profiles.stock.emulated_pair import Pair
from dut_profiles.stock.emulated_symbols import DIFFERENTIAL
from harness.virtual.rack import VirtualRack

# The later one plays the other possibilities: the counts in the other order, no colours, and an announced end.
VERSIONS = ("5.2", "5.5")
RATES_MBIT = {0: 1, 1: 2, 2: 5.5, 3: 11, 0xB: 6, 0xF: 9, 0xA: 12, 0xE: 18, 9: 24, 0xD: 36, 8: 48, 0xC: 54}
FULL_POWER_DBM = 20.0
# The short and long name of each option, in the order of the command's method, and its default.
CHANNEL, RATE, BACKOFF = ("n", "channel", 1), ("r", "rate", 0), ("p", "attenuation", 0)
ENABLE, START = ("", "enable", 0), ("e", "start", 1)
WIFI_TX = (
    CHANNEL,
    RATE,
    BACKOFF,
    ("l", "length_byte", 1000),
    ("d", "packet_delay", 1000),
    ("c", "packet_num", 0),
)
Options = tuple[tuple[str, str, int], ...]


def wifi_packet(channel: int, rate: int, length: int) -> AirPacket:
    """Every rate is taken for DBPSK at its bit rate, which is true only of 1 Mb/s."""
    rate_hz = 1e6 * RATES_MBIT.get(rate, 6.5)
    phy = AirPhy(f"802.11 rate {rate}", 2407e6 + 5e6 * channel, DIFFERENTIAL, rate_hz, 22e6)
    return AirPacket(phy, 192e-6 + 8 * length / rate_hz, 48 + 8 * length, 48)


RATED, USUAL = wifi_packet(1, 0, 1024), wifi_packet(1, 3, 1024)  # the standard's test is at 11 Mb/s
CHIP = Chip(
    rated_packet=RATED,
    rated_per=0.08,
    rated_dbm=-98,
    usual_packet=USUAL,
    usual_per=0.08,
    usual_power_dbm=FULL_POWER_DBM,
    most_power_dbm=FULL_POWER_DBM,
    channels_hz=(2407e6, 5e6),
    name_phy=lambda phy: f"{phy.symbol_rate_hz / 1e6:g}M",
)


def install(rack: VirtualRack, version: str = VERSIONS[0]) -> Pair:
    return install_pair(rack, "esp-cert-test", CHIP, partial(EspCertTest, version=version))


class EspCertTest(StockFirmware):
    PROMPT = "phy> "
    COUNT = r"Correct: (\d+)"

    def __init__(self, clock: PairClock, air: PairAir, version: str = VERSIONS[0]) -> None:
        self._version, self._is_newer = version, version == VERSIONS[1]
        self._commands: dict[str, tuple[Callable[..., None], Options]] = {
            "help": (self._help, ()),
            "tx_contin_en": (self._set_continuous, (ENABLE,)),
            "cmdstop": (self._stop, ()),
            "get_rx_result": (self._print_result, ()),
            "cbw40m_en": (lambda on: self._log(f"cbw40m_en: {on}"), (ENABLE,)),
            "esp_tx": (self._transmit, WIFI_TX),
            "esp_rx": (self._receive, (CHANNEL, RATE)),
            "wifiscwout": (self._wifi_tone, (START, ("c", "channel", 1), BACKOFF)),
            "bt_tx_tone": (self._bluetooth_tone, (START, CHANNEL, BACKOFF)),
        }
        super().__init__(clock, air)

    def boot(self) -> None:
        self._continuous = self._stream_on = False
        self._good = self._noticed = 0
        self._rssi_sum_dbm = 0.0
        self._result = 0, 0, 0, 0  # desired, correct, RSSI and flag
        self.say("ESP-ROM:esp32c3-api1-20210207", "rst:0x1 (POWERON),boot:0xc (SPI_FAST_FLASH_BOOT)")
        self._log(f"ESP-IDF v{self._version}-VIRTUAL 2nd stage bootloader", "boot")
        self.say(" " + "=" * 50, f" |{'RF certification test':^48}|", " " + "=" * 49, "")
        self.say("Type 'help' to get the list of commands.")
        self._log("Returned from app_main()", "main_task")

    def leave_used(self) -> None:
        self.type("tx_contin_en 1")
        self.type("esp_tx -n 13 -r 0xc -p 0 -l 100 -d 20 -c 0")
        self._result = 4400, 4321, -400, 1

    def obey(self, line: str) -> None:
        name, *words = line.split() or [""]
        if name in self._commands:
            command, options = self._commands[name]
            try:
                values = self._parse(words, options)
            except ValueError as error:
                self.say(f"{name}: {error}", "Command returned non-zero error code: 0x1 (ERROR)")
            else:
                command(*values)
        elif name:
            self.say("Unrecognized command")

    def finish_train(self) -> None:
        assert self.train
        if self._is_newer:
            self._log(f"Tx Over {self.train.tried:#x}")
        self.train = None

    def hear(self, arrivals: Arrivals) -> None:
        self._good += arrivals.good
        self._noticed += arrivals.good + arrivals.damaged
        self._rssi_sum_dbm += arrivals.good * arrivals.rssi_dbm

    def _parse(self, words: list[str], options: Options) -> list[int]:
        names = {flag: name for short, name, _ in options for flag in (f"-{short}", f"--{name}")}
        given = {}
        words = ["--enable", *words] if options == (ENABLE,) and words else words
        for flag, word in zip(words[::2], [*words[1::2], ""], strict=False):
            if flag not in names:
                raise ValueError(f'invalid option "{flag}"')
            try:
                given[names[flag]] = c_integer(word)
            except ValueError:
                raise ValueError(f'invalid argument "{word}" to option {flag}') from None
        for _, name, default in options:
            if name not in given:
                self._log(f"Default {name} is {default}", "cmd_phy", "W")
        return [given.get(name, default) for _, name, default in options]

    def _log(self, text: str, tag: str = "phy", level: str = "I") -> None:
        line = f"{level} ({10 * round(100 * self.uptime_s) + 590}) {tag}: {text}"
        self.say(line if self._is_newer else f"\x1b[0;{32 if level == 'I' else 33}m{line}\x1b[0m")

    def _help(self) -> None:
        for name, (_, options) in self._commands.items():
            self.say(
                " ".join([f"{name} ", *(f"[-{short} <{long}>]" for short, long, _ in options if short)]), ""
            )

    def _set_continuous(self, on: int) -> None:
        self._continuous = bool(on)
        self._log(f" Tx {'continuous' if on else 'packet'} test!")

    def _transmit(
        self, channel: int, rate: int, backoff: int, length: int, delay_us: int, count: int
    ) -> None:
        packet, power_dbm = wifi_packet(channel, rate, max(length, 1)), FULL_POWER_DBM - max(backoff, 0) / 4
        self.listen(None)
        self._log(
            f"Wifi tx out: chan={channel}, rate=0x{rate:x}, BK={backoff}, len={length}, delay={delay_us}, "
            f"tx_num={count}"
        )
        if self._continuous:  # one endless frame
            self.carrier, self._stream_on = Carrier(packet.phy.frequency_hz, power_dbm), True
        else:
            gap_s = max(delay_us, 0) / 1e6
            self.start_train(
                packet, power_dbm, count % 2**32 or math.inf, gap_s, announces_end=self._is_newer
            )

    def _receive(self, channel: int, rate: int) -> None:
        self._good, self._noticed, self._rssi_sum_dbm = 0, 0, 0.0
        self.listen(wifi_packet(channel, rate, 1).phy)
        self._log(f"wifi rx start: channel is {channel}, rate is 0x{rate:x}")

    def _stop(self) -> None:
        if self.train or self._stream_on:
            self._log("Tx Over 0x0")
        if self.listening:
            rssi = round(10 * self._rssi_sum_dbm / self._good) if self._good else 0
            self._result = self._noticed, self._good, rssi, 1
            self._log(f"rx_num: {self._good} rx_rssi: {rssi}")
        if self._stream_on:
            self.carrier, self._stream_on = None, False
        self.train = None
        self.listen(None)

    def _print_result(self) -> None:
        desired, correct, rssi, flag = self._result
        counts = [f"Desired: {desired}", f"Correct: {correct}"][:: -1 if self._is_newer else 1]
        self._log(f"{', '.join(counts)}, RSSI: {rssi}, flag: {flag}", "cmd_phy")

    def _wifi_tone(self, on: int, channel: int, backoff: int) -> None:
        self.carrier = Carrier(2407e6 + 5e6 * channel, FULL_POWER_DBM - backoff / 4) if on else None
        self._log(
            "wifi single carrier tx "
            + (f"start: chan={channel}, pwr=20-{backoff / 4:.1f} " if on else "stop")
        )

    def _bluetooth_tone(self, on: int, channel: int, backoff: int) -> None:
        self.carrier = Carrier(2402e6 + 2e6 * channel, FULL_POWER_DBM - backoff / 4) if on else None
        self._log(f"BT TX TONE {'START' if on else 'STOP'}!")

"""Zephyr's `lora` shell commands, on two boards with an SX1262."""

import math
from functools import partial

from dut_profiles.stock.emulated_air import Chip, PairAir
from dut_profiles.stock.emulated_bench import install_pair
from dut_profiles.stock.emulated_firmware import Blocking, Carrier, PairClock, Pause, Train, c_integer
from dut_profiles.stock.emulated_packets import AirPhy, lora_name, lora_packet, lora_phy
from dut_profiles.stock.emulated_pair import Pair
from dut_profiles.stock.emulated_zephyr_shell import ShellRefusal, ZephyrShell
from harness.virtual.rack import VirtualRack

# In the earlier one `lora send` returns before the packet has gone, and `lora recv` passes over a bad CRC.
VERSIONS = ("4.2.0", "2.6.0")
SF7 = lora_phy(868e6, 125e3, 7)
CHIP = Chip(
    rated_packet=lora_packet(SF7, bytes(64)),
    rated_per=0.01,
    rated_dbm=-124,
    usual_packet=lora_packet(SF7, bytes(16)),
    usual_per=0.1,
    usual_power_dbm=4,
    most_power_dbm=22,
    name_phy=lora_name,
)
RANGES = {"tx-power": (-128, 127), "bw": (0, 32767), "sf": (6, 12), "cr": (5, 8), "pre-len": (0, 65535)}
EIO, EAGAIN, EBUSY = -5, -11, -16


def install(rack: VirtualRack, version: str = VERSIONS[0]) -> Pair:
    return install_pair(rack, "zephyr-lora", CHIP, partial(ZephyrLora, version=version))


class ZephyrLora(ZephyrShell):
    """One command sends or receives one packet. No command ends `lora test_cw` before its time."""

    COUNT = r"(RSSI): "

    def __init__(self, clock: PairClock, air: PairAir, version: str = VERSIONS[0]) -> None:
        self.kernel_version, self._is_newer = version, version == VERSIONS[0]
        self.commands = {"lora": self._lora}
        super().__init__(clock, air)

    def boot(self) -> None:
        self._config = {"freq": 0, "tx-power": 4, "bw": 125, "sf": 10, "cr": 5, "pre-len": 8}
        self.say(f"*** Booting Zephyr OS build v{self.kernel_version}-VIRTUAL ***")

    def leave_used(self) -> None:
        """Leaves other settings but no carrier, since only a power cycle would end a carrier."""
        self.type("lora config freq 915000000 tx-power 22 bw 500 sf 12 cr 8 pre-len 100")

    def _lora(self, words: list[str]) -> Blocking | None:
        match words[1:]:
            case ["config"]:
                self._print_config()
            case ["config", *settings]:
                self._configure(settings)
            case ["send", data]:
                return self._send(self._configured_phy(), data.strip('"').encode("latin-1"))
            case ["recv"] | ["recv", _]:
                phy = self._configured_phy()
                return self._receive(
                    phy, _number("timeout", (*words, "0")[2], 0, 2**31 - 1) / 1000 or math.inf
                )
            case ["test_cw", frequency, power, duration]:
                self._start_carrier(frequency, power, duration)
            case ["send" | "recv" | "test_cw" as name, *_]:
                raise ShellRefusal(f"{name}: wrong parameter count")
            case _:
                self.say("lora - LoRa commands", "Subcommands:", "  config", "  send", "  recv", "  test_cw")
        return None

    def _print_config(self) -> None:
        config = self._config
        self.say(
            f"  Frequency: {config['freq']} Hz",
            f"  TX power: {config['tx-power']} dBm",
            f"  Bandwidth: {config['bw']} kHz",
            f"  Spreading factor: SF{config['sf']}",
            f"  Coding rate: 4/{config['cr']}",
            f"  Preamble length: {config['pre-len']}",
        )

    def _configure(self, words: list[str]) -> None:
        """The settings before a wrong one are kept."""
        for name, word in zip(words[::2], [*words[1::2], None], strict=False):
            if word is None:
                raise ShellRefusal(f"'{name}' expects an argument")
            if name not in self._config:
                raise ShellRefusal(f"Unknown parameter '{name}'")
            value = _frequency(word) if name == "freq" else _number(name, word, *RANGES[name])
            if name == "bw" and value not in (125, 250, 500):
                raise ShellRefusal(f"Invalid bandwidth: {value}")
            self._config[name] = value

    def _configured_phy(self) -> AirPhy:
        if not self._config["freq"]:
            raise ShellRefusal("No frequency specified.")
        if self.transmitting:
            raise ShellRefusal("LoRa config failed")
        return lora_phy(self._config["freq"], 1e3 * self._config["bw"], self._config["sf"])

    def _send(self, phy: AirPhy, data: bytes) -> Blocking | None:
        packet = lora_packet(phy, data[:255], self._config["cr"], self._config["pre-len"])
        power_dbm = min(max(self._config["tx-power"], -9), CHIP.most_power_dbm)
        self.on_burst(packet.air_s)
        if self._is_newer:
            return self.send_one(packet, power_dbm)
        self.train = Train(packet, power_dbm, 1, packet.air_s, self.clock.now_s + packet.air_s)
        return None

    def _receive(self, phy: AirPhy, timeout_s: float) -> Blocking:
        ends_s = self.clock.now_s + timeout_s
        self.listen(phy)
        self.packets_awaited = int(timeout_s > 0.01)  # a host starts no sender for so short a window
        arrivals = yield Pause(timeout_s, is_window=True)
        while arrivals and not arrivals.good and not self._is_newer:
            arrivals = yield Pause(ends_s - self.clock.now_s, is_window=True)
        self.listen(None)
        if arrivals and arrivals.good:
            self.say_hex(arrivals.packet.payload)
            self.say(f"RSSI: {round(arrivals.rssi_dbm)} dBm, SNR:{round(min(arrivals.snr_db, 13))} dBm")
            return
        self.say_error(f"LoRa recv failed: {EIO if arrivals else EAGAIN}")
        minutes, seconds = divmod(self.uptime_s, 60)
        event = "<err> sx12xx_common: Receive error" if arrivals else "<inf> sx12xx_common: Receive timeout"
        self.say(f"[{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f},000] {event}")

    def _start_carrier(self, frequency: str, power: str, duration: str) -> None:
        carrier = Carrier(_frequency(frequency), min(_number("power", power, -128, 127), CHIP.most_power_dbm))
        seconds = _number("duration", duration, 0, 65535)
        if self.transmitting:
            raise ShellRefusal(f"LoRa test CW failed: {EBUSY}")
        self.carrier = carrier
        self.alarm = self.clock.now_s + seconds, partial(setattr, self, "carrier", None)


def _frequency(word: str) -> int:
    try:
        return c_integer(word) % 2**32
    except ValueError:
        raise ShellRefusal(f"Invalid frequency, '{word}' is not an integer") from None


def _number(name: str, word: str, low: int, high: int) -> int:
    try:
        number = c_integer(word)
    except ValueError:
        raise ShellRefusal(f"'{word}' is not an integer") from None
    if not low <= number <= high:
        raise ShellRefusal(f"Parameter '{name}' is out of range. Valid range is {low} -- {high}.")
    return number

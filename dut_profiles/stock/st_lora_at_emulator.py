"""The radio tests of ST's LoRaWAN AT slave, on two NUCLEO-WL55JC boards."""

import re
from functools import partial
from typing import NamedTuple

from dut_profiles.stock.emulated_air import Chip, PairAir
from dut_profiles.stock.emulated_bench import install_pair
from dut_profiles.stock.emulated_firmware import SLOWNESS, Blocking, Carrier, PairClock, Pause, StockFirmware
from dut_profiles.stock.emulated_packets import AirPacket, AirPhy, fsk_phy, lora_name, lora_packet, lora_phy
from dut_profiles.stock.emulated_pair import Pair
from harness.virtual.rack import VirtualRack

VERSIONS = ("1.1.0", "1.3.0")  # they label the version, and count a bad CRC, differently
SF7 = lora_phy(868e6, 125e3, 7)
CHIP = Chip(
    rated_packet=lora_packet(SF7, bytes(64)),
    rated_per=0.01,
    rated_dbm=-125,
    usual_packet=lora_packet(SF7, bytes(16)),
    usual_per=0.1,
    usual_power_dbm=0,
    most_power_dbm=22,
    name_phy=lora_name,
)
BANDWIDTHS_HZ = (7812, 15625, 31250, 62500, 125_000, 250_000, 500_000)
GAP_S = 0.5
WINDOW_S = 5.0
_CONFIG = re.compile(":".join([r"(-?\d+)"] * 5) + "/" + ":".join([r"(-?\d+)"] * 8))


def install(rack: VirtualRack, version: str = VERSIONS[0]) -> Pair:
    return install_pair(rack, "st-lora-at", CHIP, partial(StLoraAt, version=version))


class RfTestConfig(NamedTuple):
    """The fields of AT+TCONF. `bandwidth` and `rate` are a code and the spreading factor, or Hz for FSK."""

    frequency_hz: int = 868_000_000
    power_dbm: int = 14
    bandwidth: int = 4
    rate: int = 12
    data_bits: int = 4
    coded_bits: int = 5
    lna: int = 0
    boost: int = 0
    is_lora: int = 1
    length: int = 16
    deviation_hz: int = 25_000
    low_rate: int = 2
    filter: int = 3

    def is_valid(self) -> bool:
        if self.is_lora == 1:
            modem = 0 <= self.bandwidth <= 6 and 5 <= self.rate <= 12 and 5 <= self.coded_bits <= 8
            modem = modem and 0 <= self.low_rate <= 2
        else:
            modem = not self.is_lora and 4800 <= self.bandwidth <= 467_000 and 600 <= self.rate <= 300_000
            modem = modem and 600 <= self.deviation_hz <= 200_000 and 0 <= self.filter <= 4
        return modem and -9 <= self.power_dbm <= 22 and self.lna in (0, 1) and 0 < self.length < 256

    @property
    def phy(self) -> AirPhy:
        if self.is_lora:
            return lora_phy(self.frequency_hz, BANDWIDTHS_HZ[self.bandwidth], self.rate)
        return fsk_phy("ST's FSK", self.frequency_hz, self.rate)

    @property
    def packet(self) -> AirPacket:
        if self.is_lora:
            return lora_packet(self.phy, bytes(self.length), self.coded_bits)
        return AirPacket(self.phy, 8 * (self.length + 9) / self.rate, 8 * (self.length + 6), 32)


class StLoraAt(StockFirmware):
    """It has no echo and no prompt. A test of N packets cannot be stopped."""

    ECHOES = False
    COUNT = r"(OnRxDone)"
    TYPE_AHEAD_BYTES = 8

    def __init__(self, clock: PairClock, air: PairAir, version: str = VERSIONS[0]) -> None:
        self._version, self._is_newer = version, version == VERSIONS[1]
        super().__init__(clock, air)

    def boot(self) -> None:
        self._config = RfTestConfig()
        self._print_versions()
        self.say("ATtention command interface", "AT? to list all available functions")

    def leave_used(self) -> None:
        self.type("AT+TCONF=915:22:6:9:4/8:1:1:1:255:25000:2:3")
        self.type("AT+TTONE")

    def obey(self, line: str) -> Blocking | None:
        if found := re.fullmatch(r"AT\+T([TR])X=(\d+).*", line):
            return self._transmit(int(found[2])) if found[1] == "T" else self._receive(int(found[2]))
        if line == "ATZ":
            self.reboot()
        elif line:
            self._conclude(self._answer(line))
        return None

    def report_overflow(self) -> None:
        self.half_line = ""
        self._conclude("AT_TEST_PARAM_OVERFLOW")

    def _answer(self, line: str) -> str:
        name, _, value = line.partition("=")
        if line == "AT+VER=?":
            self._print_versions()
        elif line == "AT+TCONF=?":
            self._print_config()
        elif name == "AT+TCONF" and value:
            return self._configure(value)
        elif name in ("AT+TTX", "AT+TRX") and value not in ("", "?"):
            self.say(f"{name}: nb {'packets sent' if name == 'AT+TTX' else 'expected packets'} is missing")
            return "AT_PARAM_ERROR"
        elif line == "AT+TTONE":
            if self.carrier:
                return "AT_BUSY_ERROR"
            self._trace("Tx FSK Test")
            self.carrier = Carrier(self._config.frequency_hz, self._config.power_dbm)
        elif line == "AT+TRSSI":
            self.carrier = None
            self._trace("Rx FSK Test")
            self._trace(f">>> RSSI Value= {round(self.read_rssi(self._config.phy))} dBm")
        elif line == "AT+TOFF":
            self.carrier = None
            self.say("Test Stop")
        elif line != "AT":
            return "AT_ERROR"
        return "OK"

    def _conclude(self, status: str) -> None:
        self.say("", status)

    def _trace(self, text: str) -> None:
        seconds, milliseconds = divmod(round(1000 * self.uptime_s), 1000)
        self.say(f"{seconds}s{milliseconds:03}:{text}")

    def _print_versions(self) -> None:
        label = "APPLICATION_VERSION: " if self._is_newer else "APP_VERSION:        "
        self.say(
            f"{label}V{self._version} VIRTUAL", "MW_LORAWAN_VERSION: V2.3.0", "MW_RADIO_VERSION:   V1.1.0"
        )

    def _print_config(self) -> None:
        config = self._config
        self.say(f"1: Freq= {config.frequency_hz} Hz", f"2: Power= {config.power_dbm} dBm")
        if config.is_lora:
            self.say(f"3: Bandwidth= {config.bandwidth} (={BANDWIDTHS_HZ[config.bandwidth]} Hz)")
            self.say(f"4: SF= {config.rate} ", f"5: CR= {config.coded_bits - 4} (=4/{config.coded_bits}) ")
        self.say(
            f"8: modulation {'LORA' if config.is_lora else 'FSK'}", f"9: Payload len= {config.length} Bytes"
        )
        fields = "/".join(":".join(map(str, part)) for part in (config[:5], config[5:]))
        self.say(f"can be copy/paste in set cmd: AT+TCONF={fields}")

    def _configure(self, value: str) -> str:
        found = _CONFIG.match(value)
        if not found or not (config := RfTestConfig(*map(int, found.groups()))).is_valid():
            return "AT_PARAM_ERROR"
        in_mhz = config.frequency_hz < 1000
        self._config = config._replace(frequency_hz=config.frequency_hz * (1_000_000 if in_mhz else 1))
        return "OK"

    def _transmit(self, count: int) -> Blocking:
        packet = self._config.packet
        period_s = SLOWNESS * (packet.air_s + GAP_S)
        self.carrier = None
        self.on_burst((count - 1) * period_s + packet.air_s)
        self._trace("Tx Test" if self._is_newer else "Tx LoRa Test")
        for number in range(1, count + 1):
            self._trace(f"Tx {number} of {count}")
            yield from self.send_one(packet, self._config.power_dbm)
            self._trace("OnTxDone")
            yield Pause(period_s - packet.air_s)
        self._conclude("OK")

    def _receive(self, windows: int) -> Blocking:
        """A packet that goes unnoticed does not end its window, so the last windows time out in its place.

        A bad CRC raises both of the radio's interrupts, and ST's driver reports both: such a packet prints
        OnRxDone, its level, and then OnRxError. The earlier version even counts it both ways.
        """
        self.carrier, self.packets_awaited = None, windows
        passed = failed = 0
        for number in range(1, windows + 1):
            self.listen(self._config.phy)
            arrivals = yield Pause(WINDOW_S, is_window=True)
            self.listen(None)
            if arrivals:
                passed += bool(arrivals.good) or not self._is_newer
                quality = (
                    f"SnrValue={round(min(arrivals.snr_db, 13))}dB" if self._config.is_lora else "cfo=0kHz"
                )
                self._trace("OnRxDone")
                self._trace(f"RssiValue={round(arrivals.rssi_dbm)} dBm, {quality}")
            if not (arrivals and arrivals.good):
                failed += 1
                self._trace("OnRxError" if arrivals else "OnRxTimeout")
            self._trace(f"Rx {number} of {windows}  >>> PER= {100 * failed // (passed + failed)} %")
        self._conclude("OK" if windows else "AT_BUSY_ERROR")

"""Nordic's radio_test sample, on two nRF52840 boards."""

import math
import re
from functools import partial

from dut_profiles.stock.emulated_air import Arrivals, Chip, PairAir
from dut_profiles.stock.emulated_bench import install_pair
from dut_profiles.stock.emulated_firmware import Carrier, PairClock
from dut_profiles.stock.emulated_packets import AirPacket, fsk_phy, ieee802154_phy
from dut_profiles.stock.emulated_pair import Pair
from dut_profiles.stock.emulated_zephyr_shell import ShellRefusal, ZephyrShell
from harness.virtual.rack import VirtualRack

VERSIONS = ("3.1.0", "2.4.0")  # of the SDK. The later one reports the power, and takes a count in `start_rx`
BIT_RATES_HZ = {
    "nrf_1Mbit": 1e6,
    "nrf_2Mbit": 2e6,
    "ble_1Mbit": 1e6,
    "ble_2Mbit": 2e6,
    "ble_lr125Kbit": 125e3,
    "ble_lr500Kbit": 500e3,
    "ieee802154_250Kbit": 250e3,
}
POWERS_DBM = {
    f"{'neg' if dbm < 0 else 'pos'}{abs(dbm)}dBm": dbm
    for dbm in (8, 7, 6, 5, 4, 3, 2, 0, -4, -8, -12, -16, -20, -40)
}
PATTERNS = {"pattern_random": 0x5B, "pattern_11110000": 0xF0, "pattern_11001100": 0xCC}
FIRST_PACKET_S, NEXT_PACKET_S = 10.0, 0.1  # the silences that end `start_rx N`


def packet_for(mode: str, channel: int, pattern: str) -> AirPacket:
    """It is always the longest. Only the coded PHYs have a CRC: on the others a right address is enough."""
    payload = bytes([255] + [PATTERNS[pattern]] * 255)
    if mode == "ieee802154_250Kbit":
        return AirPacket(
            ieee802154_phy(channel if 11 <= channel <= 26 else 11), 132 * 32e-6, 2, 2, payload[:127]
        )
    phy = fsk_phy(f"{mode} {pattern}", 2400e6 + 1e6 * channel, BIT_RATES_HZ[mode])  # each has its own address
    bits = 8 * 263 if "_lr" in mode else 40
    return AirPacket(phy, 8 * 262 / phy.symbol_rate_hz, bits, 40, payload)


USUAL = packet_for("ble_1Mbit", 40, "pattern_random")
# The data sheet's figure is for Bluetooth's test packet of 37 bytes, which this firmware cannot send.
CHIP = Chip(
    rated_packet=AirPacket(USUAL.phy, air_s=376e-6, symbols=368, header_symbols=32),
    rated_per=0.308,
    rated_dbm=-95,
    usual_packet=USUAL,
    usual_per=0.308,
    usual_power_dbm=0,
    most_power_dbm=8,
    channels_hz=(2400e6, 1e6),
    name_phy=lambda phy: phy.name.split()[0].removeprefix("ble_").removesuffix("bit").replace("_", "-"),
)


def install(rack: VirtualRack, version: str = VERSIONS[0]) -> Pair:
    return install_pair(rack, "nrf-radio-test", CHIP, partial(NrfRadioTest, version=version))


class NrfRadioTest(ZephyrShell):
    """A setting takes effect when the next test starts. No command says whether one is running."""

    COUNT = r"Number of packets: (\d+)"

    def __init__(self, clock: PairClock, air: PairAir, version: str = VERSIONS[0]) -> None:
        self._version, self._is_newer = version, version == VERSIONS[0]
        self.kernel_version = "4.1.99" if self._is_newer else "3.3.99"
        self.commands = {
            "start_channel": self._set_channel,
            "end_channel": self._set_channel,
            "data_rate": self._set_mode,
            "output_power": self._set_power,
            "transmit_pattern": self._set_pattern,
            "parameters_print": self._print_parameters,
            "cancel": lambda words: self._cancel(),
            "start_tx_carrier": partial(self._start_carrier, "Start the TX carrier"),
            "start_tx_sweep": partial(self._start_carrier, "TX sweep"),
            "start_tx_modulated_carrier": self._start_packets,
            "start_duty_cycle_modulated_tx": self._start_duty_cycle,
            "start_rx": self._start_rx,
            "print_rx": self._print_rx,
        }
        super().__init__(clock, air)

    def boot(self) -> None:
        self.received = self._wanted = self._coded_packets = 0
        self._mode, self._pattern, self._power_dbm, self._duty_percent = "ble_1Mbit", "pattern_random", 0, 50
        self._channels = {"start_channel": 0, "end_channel": 80}
        self._payload = bytes(256)
        self.say(
            f"*** Booting nRF Connect SDK v{self._version}-VIRTUAL ***",
            f"*** Using Zephyr OS v{self.kernel_version}-VIRTUAL ***",
            f"Starting Radio Test {'sample' if self._is_newer else 'example'}",
            "Clock has started",
        )

    def leave_used(self) -> None:
        # Each end gets a pattern of its own, and with it an address that the other does not hear.
        pattern = "pattern_11001100" if self.other.transmitting else "pattern_11110000"
        for line in ("data_rate nrf_2Mbit", "start_channel 80", "output_power pos8dBm"):
            self.type(line)
        self.type(f"transmit_pattern {pattern}")
        self.type("start_tx_modulated_carrier")
        self.received = 4321

    def finish_train(self) -> None:
        self.train = None
        self.say("The modulated TX has finished")  # straight after the prompt

    def hear(self, arrivals: Arrivals) -> None:
        good = arrivals.good
        if "_lr" in arrivals.packet.phy.name:  # it is still busy with one when the next begins
            good = (self._coded_packets + good + 1) // 2 - (self._coded_packets + 1) // 2
            self._coded_packets += arrivals.good
        self.received += good
        self._payload = arrivals.packet.payload
        if self._wanted and self.received >= self._wanted:
            self.received = self._wanted
            self._end_rx()
        elif self._wanted and good:
            self.alarm = self.clock.now_s + NEXT_PACKET_S, self._end_rx

    def _argument(self, words: list[str]) -> str:
        if len(words) != 2:
            raise ShellRefusal(f"{words[0]}: bad parameters count")
        return words[1]

    def _choice(self, words: list[str], choices: dict[str, float] | dict[str, int]) -> str:
        if self._argument(words) not in choices:
            raise ShellRefusal(f"{'Unknown' if self._is_newer else 'Uknown'} argument: {words[1]}")
        return words[1]

    def _set_channel(self, words: list[str]) -> None:
        channel = _atoi(self._argument(words))
        if channel > 80:
            raise ShellRefusal("Channel must be between 0 and 80")
        self._channels[words[0]] = channel
        self.say(f"{words[0].replace('_', ' ').capitalize()} set to: {channel}")

    def _set_mode(self, words: list[str]) -> None:
        self._mode = self._choice(words, BIT_RATES_HZ)
        self.say(f"Data rate: NRF_RADIO_MODE_{self._mode.upper()}")

    def _set_power(self, words: list[str]) -> None:
        self._power_dbm = POWERS_DBM[self._choice(words, POWERS_DBM)]
        self.say(f"TX power : {self._power_dbm} dBm")

    def _set_pattern(self, words: list[str]) -> None:
        self._pattern = self._choice(words, PATTERNS)
        self.say(f"Transmission pattern: TRANSMIT_{self._pattern.upper()}")

    def _print_parameters(self, words: list[str]) -> None:
        self.say(
            "Parameters:",
            f"Data rate: NRF_RADIO_MODE_{self._mode.upper()}",
            f"TX power : {self._power_dbm} dBm",
            f"Transmission pattern: TRANSMIT_{self._pattern.upper()}",
            f"Start Channel: {self._channels['start_channel']}",
            f"End Channel: {self._channels['end_channel']}",
            "Time on each channel: 10 ms",
            f"Duty cycle: {self._duty_percent} percent",
            "",
        )

    def _cancel(self) -> None:
        self.train = self.carrier = self.alarm = None
        self.listen(None)

    def _begin_test(self, *, transmits: bool) -> AirPacket:
        self._cancel()
        if transmits and self._is_newer:
            self.say(f"Requested tx output power: {self._power_dbm} dBm")
            self.say(f"Tx output power set to: {self._power_dbm} dBm")
        return packet_for(self._mode, self._channels["start_channel"], self._pattern)

    def _start_carrier(self, reply: str, words: list[str]) -> None:
        self.carrier = Carrier(self._begin_test(transmits=True).phy.frequency_hz, self._power_dbm)
        self.say(reply)

    def _start_packets(self, words: list[str]) -> None:
        count = _atoi(self._argument(words)) if words[1:] else 0
        packet = self._begin_test(transmits=True)
        self.start_train(packet, self._power_dbm, count or math.inf, 0, announces_end=True)
        self.say("Start the modulated TX carrier")

    def _start_duty_cycle(self, words: list[str]) -> None:
        percent = _atoi(self._argument(words))
        if not 1 <= percent <= 90:
            raise ShellRefusal("Duty cycle must be between 1 and 90.")
        self._duty_percent, packet = percent, self._begin_test(transmits=True)
        self.start_train(packet, self._power_dbm, math.inf, packet.air_s * (100 / percent - 1))

    def _start_rx(self, words: list[str]) -> None:
        self._wanted = _atoi(self._argument(words)) if words[1:] and self._is_newer else 0
        if words[1:] and self._is_newer and not self._wanted:
            raise ShellRefusal("The number of packets to receive must be greater than zero.")
        self.listen(self._begin_test(transmits=False).phy)
        self.received = self._coded_packets = 0
        if self._wanted:
            self.alarm = self.clock.now_s + FIRST_PACKET_S, self._end_rx

    def _end_rx(self) -> None:
        self._cancel()
        percent = 100 * (1 - self.received / self._wanted)
        self.say("", f"Received number of packets: {self.received}")
        self.say(f"Required number of packages: {self._wanted}", f"Error rate: {percent:.2f}%")
        if percent >= 10:
            self.say("\x1b[91mWarning: High error rate! \x1b[0m")

    def _print_rx(self, words: list[str]) -> None:
        self.say("Received payload:")
        self.say_hex(self._payload)
        self.say(f"Number of packets: {self.received}")


def _atoi(word: str) -> int:
    """C's atoi, stored in 32 unsigned bits. A word that is no number gives 0."""
    found = re.match(r"[-+]?\d+", word)
    return int(found[0]) % 2**32 if found else 0

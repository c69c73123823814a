"""A DUT driver for any IQ radio: the host modulates, the radios move samples, and the host decodes."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from harness import registry
from harness.capabilities.dut import DutSetup
from harness.capabilities.iq import IqRadio, Samples, SignalQuality, Tuning
from harness.errors import DutError, InputError, Unavailable
from harness.formats.iq import META, write_iq
from harness.measure.iq.drive import HEADROOM_DB, MAX_BACKOFF_DB, Drive
from harness.measure.iq.modem import Modem
from harness.measure.iq.ranging import Ranging
from harness.measure.iq.settings import IqSettings
from harness.measure.iq.tx_gain import TxGain
from harness.stats.counts import PacketCount

Radio = TypeVar("Radio", bound=IqRadio)

LEAST_PACKETS = 64  # in a capture: fewer would test the receiver's search, not the link
QUALITY_PACKETS = 128
KEPT_PACKETS = 256


class HostLink(Generic[Radio]):
    """The base of an IQ platform's driver, which sets SECTION, Settings and MODEM, and defines `make_radio`."""

    MODEM: ClassVar[str]  # its name in the group radiorack.modems
    SETTABLE = ("frequency_hz", "tx_setting")  # it follows link.frequency and link.tx_power
    level_accuracy_db = 0.1  # read_level is linear, so the receiver can stand in for a power meter

    def __init__(self, setup: DutSetup) -> None:
        spec, settings = setup.spec, setup.settings
        if "board" in spec.ends and len(spec.ends) > 1:
            raise InputError("give either board, for one radio looped to itself, or tx and rx.")
        if spec.route and spec.ends.keys() not in ({"board"}, {"tx", "rx"}):
            raise InputError("a route needs both tx and rx, or board for one radio looped to itself.")
        if spec.link is None or spec.link.tx_power_dbm is None:
            raise InputError("an IQ radio needs a [link] table with frequency and tx_power.")
        self.settings: IqSettings = settings
        self.modem: Modem = registry.load("modems", self.MODEM)(
            spec.link.model.coding if spec.link.model else {}
        )
        self.tuning = Tuning(spec.link.frequency_hz, self.modem.sample_rate_hz)
        self._places = {name: site.wire.device for name, site in setup.sites.items()}
        self._drives = {
            name: Drive(place, settings.full_power_dbm, spec.route) for name, place in self._places.items()
        }
        self.ends: Mapping[str, Radio] = {
            name: self.make_radio(setup, name, drive) for name, drive in self._drives.items()
        }
        self._power_dbm = spec.link.tx_power_dbm
        if spec.route:
            self._check_power(Drive("", settings.full_power_dbm, spec.route))
        least_peak_dbm = settings.full_power_dbm - HEADROOM_DB - MAX_BACKOFF_DB
        self._gain = TxGain(max(0.0, self._power_dbm + self.modem.crest_range_db[0] - least_peak_dbm))
        self._rangings: dict[bool, Ranging] = {}
        self._kept: Samples | None = None

    def make_radio(self, setup: DutSetup, end: str, drive: Drive) -> Radio:
        raise NotImplementedError

    def require_plain_iq(self) -> None:
        """Raises Unavailable if the receiver cannot give samples. It is asked before the transmitter starts."""

    @property
    def transmitter(self) -> Radio:
        return self.ends[self._end("tx")]

    @property
    def tx_drive(self) -> Drive:
        return self._drives[self._end("tx")]

    @property
    def receiver(self) -> Radio:
        return self.ends[self._end("rx")]

    @property
    def peak_dbm(self) -> float:
        return self._power_dbm + self.modem.crest_db - self._gain.level_db

    def gain_attenuator(self) -> TxGain:
        return self._gain

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        if self._gain.in_use:
            yield
            return
        with self.transmitter.transmitting(self.modem.samples, self.tuning, self.peak_dbm):
            self._gain.in_use = True
            try:
                yield
            finally:
                self._gain.in_use = False

    def count_packets(self, packets: int) -> PacketCount:
        self.require_plain_iq()
        sent = errors = 0
        kept = KEPT_PACKETS * self.modem.packet_samples
        blocks = math.ceil(packets / self.settings.block_packets)
        size = (max(math.ceil(packets / blocks), LEAST_PACKETS) + 2) * self.modem.packet_samples
        with self.transmitting():
            for _ in range(blocks):
                capture = self._ranging(rising=True).capture(size)
                losses = self.modem.count_losses(capture)
                if not errors:
                    first = max(0, min((losses.first_loss or 0) - kept // 2, size - kept))
                    self._kept = capture[first : first + kept].copy()
                sent, errors = sent + losses.count.packets, errors + losses.count.errors
        return PacketCount(sent, errors)

    def find_rx_gain(self) -> float:
        """The gain at which the link does not clip, at the attenuator's level."""
        self.require_plain_iq()
        with self.transmitting():
            self._ranging(rising=True).capture(LEAST_PACKETS * self.modem.packet_samples)
        return self._ranging(rising=True).gain_db

    def read_level(self) -> float:
        ranging = self._ranging(rising=False)
        capture = ranging.capture((self.modem.packets + 1) * self.modem.packet_samples)
        return 10 * math.log10(max(self.modem.signal_power(capture), 1e-20)) - ranging.gain_db

    def measure_quality(self, readings: int) -> list[SignalQuality]:
        self.require_plain_iq()
        size, found = QUALITY_PACKETS * self.modem.packet_samples, list[SignalQuality]()
        with self.transmitting():
            while left := min(readings - len(found), self.settings.block_packets // QUALITY_PACKETS):
                for part in self._ranging(rising=True).capture(left * size).reshape(left, size):
                    self._kept = part
                    if (quality := self.modem.evm_and_offset_hz(part)) is None:
                        raise DutError(f"{self._places[self._end('rx')]}: no packet could be decoded.")
                    evm, offset_hz = quality
                    found.append(SignalQuality(evm, 1e6 * offset_hz / self.tuning.frequency_hz))
        return found

    def read_temperatures(self) -> Mapping[str, float]:
        return {
            f"{end} {sensor}": celsius
            for end, radio in self.ends.items()
            for sensor, celsius in radio.read_temperatures().items()
        }

    def save_capture(self, stem: Path) -> Path:
        """Writes the samples around the last measurement's first lost packet as SigMF."""
        if self._kept is None:
            raise Unavailable("Nothing has been captured yet.")
        path = stem.with_name(stem.name + META)
        with write_iq(
            path, sample_rate_hz=self.tuning.sample_rate_hz, frequency_hz=self.tuning.frequency_hz
        ) as write:
            write(self._kept)
        return path

    @contextmanager
    def in_state(self, state: str) -> Iterator[None]:
        if state not in ("idle", "rx", "tx"):
            raise Unavailable(f"An IQ radio has no state {state!r}. It has idle, rx and tx.")
        gain_db = self.settings.rx_gain_db
        with (
            self.transmitting() if state == "tx" else nullcontext(),
            self.receiver.listening(self.tuning, gain_db) if state == "rx" else nullcontext(),
        ):
            yield

    def _check_power(self, drive: Drive) -> None:
        least_db, most_db = self.modem.crest_range_db
        try:
            for crest_db in (most_db, least_db):
                drive.backoff_db(self._power_dbm + crest_db)
        except InputError as error:
            raise InputError(
                f"at a link.tx_power of {self._power_dbm:g} dBm {error} "
                f"The signal's peaks are up to {most_db:g} dB above its mean."
            ) from None

    def _ranging(self, *, rising: bool) -> Ranging:
        if rising not in self._rangings:
            place, gain_db = self._places[self._end("rx")], self.settings.rx_gain_db
            self._rangings[rising] = Ranging(self.receiver, place, self.tuning, gain_db, rising=rising)
        return self._rangings[rising]

    def _end(self, role: str) -> str:
        for name in (role, "board"):
            if name in self.ends:
                return name
        raise Unavailable(f"This DUT has no {role} radio. Give its {role} table an address.")

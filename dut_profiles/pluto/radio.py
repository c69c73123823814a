"""One stock Pluto as an IqRadio."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from dut_profiles.pluto.connection import ADC, DAC, PHY, IioConnection, channel
from dut_profiles.pluto.modes import restore_modes
from harness.bench.interrupts import signals_deferred
from harness.capabilities.device import Identity
from harness.capabilities.iq import Samples, Tuning
from harness.errors import InputError, Unavailable
from harness.measure.iq.drive import MAX_BACKOFF_DB, Drive
from harness.transport.port import TransportError

RX_LO, TX_LO = "altvoltage0", "altvoltage1"
RATE_SLACK_HZ, LO_SLACK_HZ = 4, 8  # the synthesisers round
LEAST_RATE_HZ = 521_000
STATUS_REGISTER, OVERFLOW = 0x8000_0088, 4
KERNEL_BUFFERS = 4  # libiio's default
STREAM_BLOCK = 2**16
BLOCKS_PER_CHECK = 16
CLOCK_TOLERANCE = 2e-4  # of the host's clock against the radio's


class PlutoRadio:
    def __init__(
        self, connection: IioConnection, drive: Drive, timeout_s: float, clock_attribute: str | None = None
    ) -> None:
        self.connection = connection
        self._drive = drive
        self._timeout_s = timeout_s
        self._clock_attribute = clock_attribute
        self._place = connection.wire.device
        self._has_own_filter = False

    def connect(self, timeout_s: float) -> Identity:
        self.connection.open(timeout_s)
        self.mute()
        with self.connection.using("identifying") as sdr:
            sdr.ctx.set_timeout(round(1000 * self._timeout_s))
            told = sdr.ctx.attrs
            return Identity(f"{told.get('hw_model')}, {told.get('hw_serial')}", told.get("fw_version"))

    def prepare(self) -> None:
        with self.connection.using("undoing what an earlier program may have set") as sdr:
            restore_modes(sdr)
        self._has_own_filter = False

    def mute(self) -> None:
        self._stop_sending()
        with self.connection.using("silencing the tone generators") as sdr:
            sdr.dds_scales = [0] * 4  # without a buffer, the DAC falls back to the tone generators
            sdr.disable_dds()

    def is_transmitting(self) -> bool:
        """True while the Tx LO is powered, since it then leaks a carrier whatever the DAC does."""
        with self.connection.using("asking whether it transmits") as sdr:
            return bool(channel(sdr, PHY, TX_LO, output=True)["powerdown"].value.strip() != "1")

    def halt(self) -> bool:
        return False

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def transmitting(self, samples: Samples, tuning: Tuning, peak_dbm: float) -> Iterator[None]:
        counts, backoff_db = self._drive.levelled(samples, peak_dbm)
        with self._sending(tuning, backoff_db, cyclic=True) as send:
            send(counts)
            yield

    @contextmanager
    def bursting(self, samples: Samples, tuning: Tuning, peak_dbm: float) -> Iterator[Callable[[], None]]:
        """Gives a function that sends the samples once."""
        counts, backoff_db = self._drive.levelled(samples, peak_dbm)
        with self._sending(tuning, backoff_db, cyclic=False) as send:
            yield lambda: send(counts)

    def capture(self, count: int, tuning: Tuning, gain_db: float) -> Samples:
        """Reads one block through a new buffer. A buffer that stayed open would hold old samples."""
        with self.streaming(count, tuning, gain_db, kernel_buffers=1) as read:
            return read()

    @contextmanager
    def listening(self, tuning: Tuning, gain_db: float) -> Iterator[None]:
        with self.streaming(STREAM_BLOCK, tuning, gain_db) as read:
            read()
            yield

    @contextmanager
    def streaming(
        self, block: int, tuning: Tuning, gain_db: float, kernel_buffers: int = KERNEL_BUFFERS
    ) -> Iterator[Callable[[], Samples]]:
        """Gives a function that reads the next block. Samples may be lost between blocks: see `overflowed`."""
        self.require_plain_iq()
        self.tune_receiver(tuning, gain_db)
        with self.connection.receiving(block, kernel_buffers) as read:
            yield read

    def require_plain_iq(self) -> None:
        with self.connection.using("checking its FPGA image") as sdr:
            if sdr.ctx.attrs.get("sparsdr_format_version") == "1":
                raise Unavailable(
                    f"{self._place}: it carries SparSDR's image 1, which gives no plain IQ samples. "
                    "Load SparSDR's image 2, or the stock firmware."
                )

    def tune_receiver(self, tuning: Tuning, gain_db: float) -> None:
        with self.connection.using(f"receiving at {_named(tuning)} and {gain_db:g} dB of gain") as sdr:
            self._tune(sdr, "rx", tuning)
            sdr.rx_hardwaregain_chan0 = float(gain_db)

    def overflowed(self) -> bool:
        """Whether samples were lost since the last call."""
        with self.connection.using("checking for overflow") as sdr:
            adc = sdr.ctx.find_device(ADC)
            if found := bool(adc.reg_read(STATUS_REGISTER) & OVERFLOW):
                adc.reg_write(STATUS_REGISTER, OVERFLOW)
            return found

    def sustains(self, tuning: Tuning, duration_s: float) -> bool:
        """Whether it streams at that rate with no loss.

        It goes by the overflow flag. Where that does not work, as on SparSDR's images, it goes by the time taken.
        """
        block_s = STREAM_BLOCK / tuning.sample_rate_hz
        blocks = math.ceil(duration_s / block_s)
        with self.streaming(STREAM_BLOCK, tuning, 0) as read:
            opened_s = self._read_clock()
            read()
            flag_works = self.overflowed()  # it overflows whenever no buffer is open
            for block in range(1, blocks + 1):
                read()
                if (blocks - block) % BLOCKS_PER_CHECK == 0 and self.overflowed():
                    return False
                # Any later, and the radio has made more samples than were read or fit in its buffers.
                due_s = (block + KERNEL_BUFFERS) * block_s * (1 + CLOCK_TOLERANCE)
                if not flag_works and self._read_clock() - opened_s > due_s:
                    return False
        return True

    def read_temperatures(self) -> Mapping[str, float]:
        with self.connection.using("reading temperatures") as sdr:
            zynq = {name: float(attribute.value) for name, attribute in channel(sdr, "xadc", "temp0").items()}
            return {
                "transceiver": float(channel(sdr, PHY, "temp0")["input"].value) / 1000,
                "fpga": (zynq["raw"] + zynq["offset"]) * zynq["scale"] / 1000,
            }

    def read_versions(self) -> Mapping[str, str]:
        with self.connection.using("reading versions") as sdr:
            told = {
                "firmware": sdr.ctx.attrs.get("fw_version"),
                "chip": sdr.ctx.attrs.get("ad9361-phy,model"),
            }
            return {name: text for name, text in told.items() if text} | {
                "iiod": "{}.{}".format(*sdr.ctx.version)
            }

    def _read_clock(self) -> float:
        if self._clock_attribute is None:
            return time.perf_counter()
        with self.connection.using("reading its clock") as sdr:
            return float(sdr.ctx.find_device(ADC).debug_attrs[self._clock_attribute].value)

    @contextmanager
    def _sending(
        self, tuning: Tuning, backoff_db: float, *, cyclic: bool
    ) -> Iterator[Callable[[Samples], None]]:
        def send(counts: Samples) -> None:
            with self.connection.using(f"sending {len(counts)} samples") as sdr, signals_deferred():
                sdr.tx(counts)

        try:
            with self.connection.using(f"transmitting at {_named(tuning)}, {backoff_db:g} dB down") as sdr:
                channel(sdr, PHY, TX_LO, output=True)["powerdown"].value = "0"  # tuning does not clear it
                self._tune(sdr, "tx", tuning)
                sdr.ctx.find_device(DAC).set_kernel_buffers_count(KERNEL_BUFFERS)
                sdr.tx_destroy_buffer()
                sdr.tx_cyclic_buffer = cyclic
                sdr.tx_hardwaregain_chan0 = -backoff_db
            yield send
        except BaseException:
            with suppress(TransportError):  # the bench mutes it again once it answers
                self._stop_sending()
            raise
        self._stop_sending()

    def _stop_sending(self) -> None:
        with self.connection.using("muting") as sdr, signals_deferred():
            sdr.tx_hardwaregain_chan0 = -MAX_BACKOFF_DB
            channel(sdr, PHY, TX_LO, output=True)["powerdown"].value = "1"  # or its leakage is a carrier
            sdr.tx_destroy_buffer()

    def _tune(self, sdr: Any, side: str, tuning: Tuning) -> None:
        """Only what differs is written, since the chip calibrates itself after each change."""
        rate_hz, lo_hz = round(tuning.sample_rate_hz), round(tuning.frequency_hz)
        if rate_hz < LEAST_RATE_HZ:
            raise InputError(f"{self._place}: cannot sample at {rate_hz} S/s. The least is {LEAST_RATE_HZ}.")
        if abs(getattr(sdr, f"{side}_lo") - lo_hz) > LO_SLACK_HZ:
            low_hz, high_hz = lo_range_hz(sdr, side)
            if not low_hz <= lo_hz <= high_hz:
                raise InputError(
                    f"{self._place}: cannot tune to {lo_hz / 1e6:g} MHz. "
                    f"This Pluto reaches from {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz."
                )
            setattr(sdr, f"{side}_lo", lo_hz)
        if not self._has_own_filter or abs(sdr.sample_rate - rate_hz) > RATE_SLACK_HZ:
            sdr.sample_rate = rate_hz  # this loads the FIR filter too, whose taps cannot be read back
            self._has_own_filter = True
        bandwidth_hz = min(
            rate_hz, round(_range(channel(sdr, PHY, "voltage0", output=side == "tx"), "rf_bandwidth")[2])
        )
        if getattr(sdr, f"{side}_rf_bandwidth") != bandwidth_hz:
            setattr(sdr, f"{side}_rf_bandwidth", bandwidth_hz)


def lo_range_hz(sdr: Any, side: str) -> tuple[float, float]:
    low_hz, _, high_hz = _range(channel(sdr, PHY, TX_LO if side == "tx" else RX_LO, output=True), "frequency")
    return low_hz, high_hz


def _range(attributes: Any, name: str) -> list[float]:
    """Least, step and most."""
    return [float(word) for word in attributes[f"{name}_available"].value.strip("[] ").split()]


def _named(tuning: Tuning) -> str:
    return f"{tuning.frequency_hz / 1e6:g} MHz, {tuning.sample_rate_hz / 1e6:g} MS/s"

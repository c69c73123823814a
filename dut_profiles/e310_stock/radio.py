"""One stock E310 as an IqRadio: samples travel as files, and UHD's example programs play and record them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from dut_profiles.e310_stock import output
from dut_profiles.e310_stock.programs import Programs
from dut_profiles.e310_stock.settings import UhdSettings
from harness.capabilities.device import Identity
from harness.capabilities.iq import Samples, Tuning
from harness.errors import DutError
from harness.measure.iq.drive import MAX_BACKOFF_DB, Drive
from harness.transport.port import TransportError
from harness.transport.ssh import Ssh

TOP_CLOCK_HZ = 61.44e6
OVERSAMPLING = 4  # which leaves the FPGA room to move the LO out of the band
LO_OFFSET = 0.75  # of the sample rate
SAMPLE_BYTES = 4
SLOWEST_COPY_BYTES_PER_S = 200e3
CAPTURE_TRIES = 3


class E310:
    def __init__(self, ssh: Ssh, settings: UhdSettings, drive: Drive) -> None:
        self._ssh = ssh
        self._settings = settings
        self._drive = drive
        self._programs = Programs(ssh, settings)
        self._place = ssh.wire.device

    def connect(self, timeout_s: float) -> Identity:
        self._ssh.open(timeout_s)
        self.mute()
        name, boot, version = (
            self._programs.run(words).strip()
            for words in (
                ["hostname"],
                ["cat", "/proc/sys/kernel/random/boot_id"],
                ["uhd_config_info", "--version"],
            )
        )
        return Identity(f"USRP {name}", version, boot)

    def prepare(self) -> None:
        """Connecting has freed the radio, and each program sets it up afresh."""

    def mute(self) -> None:
        self._programs.free_radio()

    def is_transmitting(self) -> bool | None:
        """Any program that holds the radio is taken to transmit."""
        return self._programs.radio_is_held()

    def halt(self) -> bool:
        self._ssh.run("poweroff")
        return True

    def close(self) -> None:
        self._ssh.close()

    @contextmanager
    def transmitting(self, samples: Samples, tuning: Tuning, peak_dbm: float) -> Iterator[None]:
        counts, backoff_db = self._drive.levelled(samples, peak_dbm)
        data, file = counts.view(np.float32).astype("<i2").tobytes(), self._programs.file("tx.sc16")
        self._ssh.put(data, file, self._copy_time_s(len(data)))
        with self._streaming("TX", tuning, MAX_BACKOFF_DB - backoff_db, "--file", file, "--repeat"):
            yield

    @contextmanager
    def listening(self, tuning: Tuning, gain_db: float) -> Iterator[None]:
        with self._streaming("RX", tuning, gain_db, "--null"):
            yield

    def capture(self, count: int, tuning: Tuning, gain_db: float) -> Samples:
        file, size = self._programs.file("rx.sc16"), count * SAMPLE_BYTES
        words = [*self._command("RX", tuning, gain_db), "--file", file, "--nsamps", str(count)]
        for tries_left in reversed(range(CAPTURE_TRIES)):
            text = self._programs.run(words, count / tuning.sample_rate_hz)
            self._check(text, "RX", tuning, gain_db)
            data = self._ssh.get(file, size, self._copy_time_s(size))
            self._programs.run(["rm", "-f", file])  # so that no later capture can be taken from it
            if output.lost_samples(text):
                cause, trouble = "overflow", "the receiver overflowed, so samples are missing"
            elif len(data) < size:
                cause, trouble = (
                    "short-file",
                    f"the file holds {len(data) // SAMPLE_BYTES} of {count} samples",
                )
            else:
                return (np.frombuffer(data, "<i2").astype(np.float32) / np.float32(2**15)).view(np.complex64)
            if tries_left:
                self._ssh.wire.recovered(cause, f"a capture was discarded and taken again: {trouble}")
        raise TransportError(
            f"{self._place}: {trouble}, {CAPTURE_TRIES} times running. Is uhd.work_folder in memory, and has it room?"
        )

    def sustains(self, tuning: Tuning, duration_s: float) -> bool:
        rate_hz = tuning.sample_rate_hz
        words = [
            *self._example("benchmark_rate", rate_hz),
            "--rx_rate",
            repr(rate_hz),
            "--duration",
            repr(duration_s),
        ]
        text = self._programs.run(words, duration_s)
        received, *losses = (
            output.number_after(self._place, text, f"Num {label}:")
            for label in ("received samples", "dropped samples", "overruns detected", "timeouts (Rx)")
        )
        return not any(losses) and received >= 0.9 * rate_hz * duration_s  # or it ran at a lower rate

    def answered_in_time(self, samples: int, rate_hz: float, within_s: float, runs: int) -> float:
        """The share of runs in which the device's own processor sent back what it received, in time."""
        self._drive.require_route()  # it transmits, though at the least gain
        words = [*self._example("latency_test", rate_hz), "--rate", repr(rate_hz), "--nsamps", str(samples)]
        text = self._programs.run([*words, "--nruns", str(runs), "--rtt", repr(within_s)], runs * 0.2)
        output.check_settings(self._place, text, "RX", rate=rate_hz)
        if output.number_after(self._place, text, "Other errors:"):
            raise DutError(f"{self._place}: latency_test failed: {output.last_words(text)}")
        return output.number_after(self._place, text, "ACKs received:") / runs

    def read_temperatures(self) -> Mapping[str, float]:
        return {
            name: output.bare_number(self._place, self._probe("--sensor", path))
            for name, path in self._settings.sensors.items()
        }

    def read_versions(self) -> Mapping[str, str]:
        uhd = self._programs.run(["uhd_config_info", "--version"]).strip().removeprefix("UHD ")
        return {"uhd": uhd} | output.versions(self._probe())

    def _probe(self, *options: str) -> str:
        return self._programs.run(["uhd_usrp_probe", "--args", self._settings.args, *options])

    @contextmanager
    def _streaming(self, side: str, tuning: Tuning, gain_db: float, *options: str) -> Iterator[None]:
        with self._programs.running([*self._command(side, tuning, gain_db), *options]) as text:
            self._check(text, side, tuning, gain_db)
            yield

    def _command(self, side: str, tuning: Tuning, gain_db: float) -> list[str]:
        rate_hz = tuning.sample_rate_hz
        words = self._example("tx_samples_from_file" if side == "TX" else "rx_samples_to_file", rate_hz)
        words += ["--type", "short", "--rate", repr(rate_hz), "--freq", repr(tuning.frequency_hz)]
        if self._settings.lo_offset_option and OVERSAMPLING * rate_hz <= TOP_CLOCK_HZ:
            words += [self._settings.lo_offset_option, repr(LO_OFFSET * rate_hz)]
        return [*words, "--gain", repr(gain_db)]

    def _example(self, name: str, rate_hz: float) -> list[str]:
        """Rates are whole fractions of the master clock, so the clock is chosen to suit."""
        clock_hz = rate_hz * max(1, min(OVERSAMPLING, TOP_CLOCK_HZ // rate_hz))
        return [
            self._programs.example(name),
            "--args",
            f"{self._settings.args},master_clock_rate={clock_hz!r}",
        ]

    def _check(self, text: str, side: str, tuning: Tuning, gain_db: float) -> None:
        asked = {"rate": tuning.sample_rate_hz, "freq": tuning.frequency_hz, "gain": gain_db}
        output.check_settings(self._place, text, side, **asked)

    def _copy_time_s(self, size: int) -> float:
        return self._settings.start_time_s + size / SLOWEST_COPY_BYTES_PER_S

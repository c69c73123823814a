"""The formats by name."""

from dataclasses import dataclass

from harness.errors import InputError, suggest
from harness.kits.sparsdr.formats import v1, v2
from harness.kits.sparsdr.model.traffic import Traffic

Encoder = v1.V1Encoder | v2.V2Encoder  # encode(batch) and finish() return bytes
Decoder = v1.V1Decoder | v2.V2Decoder  # decode(bytes) and finish() return a Batch; `tally` counts


@dataclass(frozen=True)
class Format:
    """A format, with the sample rate and FFT size of the radio that usually writes it."""

    name: str
    rate_hz: float
    fft_size: int
    max_fft_size: int
    time_bits: int

    def encoder(self) -> Encoder:
        return v1.V1Encoder(v1.LAYOUTS[self.name]) if self.name in v1.LAYOUTS else v2.V2Encoder()

    def decoder(self, fft_size: int) -> Decoder:
        self.check_fft_size(fft_size)
        return (
            v1.V1Decoder(v1.LAYOUTS[self.name], fft_size)
            if self.name in v1.LAYOUTS
            else v2.V2Decoder(fft_size)
        )

    def size_bytes(self, traffic: Traffic) -> float:
        """What data windows take on the wire. In v2 a run has an index and a zero, and a window a header."""
        if self.name in v1.LAYOUTS:
            return v1.RECORD_BYTES * traffic.bins
        return 4 * (traffic.bins + 2 * traffic.runs + traffic.windows)

    def check_fft_size(self, fft_size: int) -> None:
        if not 1 <= fft_size <= self.max_fft_size or fft_size.bit_count() != 1:
            raise InputError(
                f"The FFT size of {self.name} must be a power of two up to {self.max_fft_size}, not {fft_size}."
            )

    def usual_rate_hz(self, fft_size: int) -> float:
        """Only the N210 has 2048 bins."""
        return N210_RATE_HZ if fft_size > self.fft_size else self.rate_hz


PLUTO_RATE_HZ, N210_RATE_HZ = 61.44e6, 100e6
FORMATS = {
    format_.name: format_
    for format_ in (
        Format("v1-pluto", PLUTO_RATE_HZ, 1024, 1024, v1.LAYOUTS["v1-pluto"].time_bits),
        Format("v1-n210", N210_RATE_HZ, 2048, 2048, v1.LAYOUTS["v1-n210"].time_bits),
        Format("v1-n210-swapped", N210_RATE_HZ, 2048, 2048, v1.LAYOUTS["v1-n210-swapped"].time_bits),
        Format("v2", PLUTO_RATE_HZ, 1024, 2048, v2.TIME_BITS),
    )
}


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise InputError(f"There is no SparSDR format {name!r}. {suggest(name, FORMATS)}")
    return FORMATS[name]

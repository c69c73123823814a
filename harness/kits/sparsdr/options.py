"""Turns the options of the sparsdr commands into the model's values."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness.errors import InputError, suggest
from harness.formats.quantities import parse_quantity
from harness.kits.sparsdr.formats.controls import read_window
from harness.kits.sparsdr.model.settings import WINDOWS, Settings, safe_shift


@contextmanager
def errors_about(place: object) -> Iterator[None]:
    """Re-raises the model's ValueError as an InputError that names the option or the file."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{place}: {str(error).rstrip('.')}.") from None


def hertz(option: str, written: str) -> float:
    with errors_about(option):
        return parse_quantity(written.replace("S/s", "Hz").replace("Sps", "Hz").replace("sps", "Hz"), "Hz")


def sample_rate_hz(written: str | None, otherwise_hz: float) -> float:
    rate_hz = otherwise_hz if written is None else hertz("--rate", written)
    if not 1 <= rate_hz <= 1e12:
        raise InputError(f"--rate: a sample rate must be from 1 S/s to 1000 GS/s, not {rate_hz:g}.")
    return rate_hz


def scaling(fft_size: int, shift: int | None, window: str) -> Settings:
    """The settings that fix a bin's scale. `window` is a name or a file."""
    with errors_about("--fft-size"):
        Settings(fft_size)
    if window not in WINDOWS and not Path(window).exists():
        raise InputError(
            f"--window: {window!r} is neither a window's name nor a file. {suggest(window, WINDOWS)}"
        )
    loaded = window if window in WINDOWS else read_window(Path(window), fft_size)
    with errors_about("--shift"):
        return Settings(fft_size, safe_shift(fft_size) if shift is None else shift, loaded)


def window_files(window: str) -> list[Path]:
    return [] if window in WINDOWS else [Path(window)]

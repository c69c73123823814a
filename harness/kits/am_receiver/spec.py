"""The `receiver` table: a bare, unipolar ADC pin, and how a generator is wired to it."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from harness.capabilities.instruments import Generator
from harness.capabilities.waveforms import Tone
from harness.config.references import Names
from harness.errors import InputError
from harness.formats.quantities import Decibels, Volts, parse_quantity
from harness.formats.toml import Table

AM_DEPTH = 0.3


def _termination(written: object) -> object:
    if written == "none":
        return written
    try:
        return "50 ohm" if parse_quantity(written, "ohm") == 50 else written
    except ValueError:
        return written


class ReceiverSpec(Table):
    reference_v: Volts = Field(gt=0)
    """The ADC's reference voltage. The pin's range is from 0 to this."""
    level_v: Volts = Field(gt=0)
    """The peak of the test carrier, at the pin."""
    adc_snr_db: Decibels = Field(gt=0, le=200)
    """The ADC's SNR for a full-scale sine, from which SINAD is predicted."""
    clock_tolerance_ppm: float = Field(ge=0, le=10_000)
    """The tolerance of the board's clock."""
    generator: Annotated[str | None, Names(Generator)] = None
    """The generator that feeds the pin. With it, `coupling`, `bias` and `termination` are required."""
    coupling: Literal["ac", "dc"] | None = None
    """`ac` is through a capacitor, with a divider that sets the bias. With `dc`, the generator's offset is
    the bias."""
    bias_v: Volts | None = None
    """The pin's voltage with no signal."""
    termination: Annotated[Literal["50 ohm", "none"] | None, BeforeValidator(_termination)] = None
    """The load on the cable at the pin."""
    pad_db: Decibels = Field(0.0, ge=0, le=120)
    """A fixed attenuator after the generator, for one that cannot go low enough."""

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if self.generator is None:
            return self
        stated = {"coupling": self.coupling, "bias": self.bias_v, "termination": self.termination}
        if lacking := [key for key, value in stated.items() if value is None]:
            raise ValueError(
                f"the input is a bare ADC pin, so a generator needs {', '.join(lacking)} declared"
            )
        if self.pad_db and self.termination == "none":
            raise ValueError('a pad has its stated loss only into a matched load: termination = "50 ohm"')
        self.drive(Tone(1.0, self.level_v, am_depth=AM_DEPTH))
        return self

    def drive(self, signal: Tone) -> Tone:
        """The generator setting that lays `signal` on the pin's bias. Refused if a peak would leave its range."""
        if self.bias_v is None:
            raise InputError("The pin's bias is not declared, so no generator may drive it.")
        low_v, high_v = (self.bias_v + extreme_v for extreme_v in signal.extremes_v)
        if not 0 <= low_v <= high_v <= self.reference_v:
            modulation = f" with {100 * signal.am_depth:g} % AM" if signal.am_depth else ""
            raise InputError(
                f"A peak of {signal.peak_v:.4g} V{modulation} on a bias of {self.bias_v:g} V would take the ADC "
                f"pin from {low_v:.4g} V to {high_v:.4g} V, and its range is 0 to {self.reference_v:g} V. "
                "Lower the level, or move the bias."
            )
        loss = 10 ** (self.pad_db / 20)
        return replace(
            signal,
            peak_v=signal.peak_v * loss,
            offset_v=(self.bias_v + signal.offset_v) * loss if self.coupling == "dc" else 0.0,
            load_ohm=math.inf if self.termination == "none" else 50.0,
        )

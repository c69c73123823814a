"""The `latency` table of a profile and bench file: where delay is measured, and with what."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from harness.capabilities.instruments import Generator, Scope, Switch
from harness.config.references import Names
from harness.formats.quantities import Hertz, Seconds, Volts
from harness.formats.toml import Table

Channel = Annotated[int, Field(ge=1, strict=True)]


class LatencySpec(Table):
    reference: Literal["I2S", "GPIO", "analogue", "host"]
    """The kind of the two points between which the delay is measured."""
    codec_delay_s: Seconds | None = Field(None, ge=0)
    """For `I2S`: the delay that the two converters add between the I2S ports and the probes. It is
    subtracted."""
    codec_uncertainty_s: Seconds | None = Field(None, ge=0)
    """The standard uncertainty of that delay. By default, it is taken to be right within 5 %."""
    max_delay_s: Seconds = Field(0.03, gt=0, le=1)
    """The longest delay to look for, from probe to probe."""
    tone_hz: Hertz = Field(4000, gt=0)
    """The test signal is one cycle of a sine at this frequency."""
    level_v: Volts = Field(0.5, gt=0)
    """The peak voltage of the test signal."""
    output_range_v: Volts = Field(1.0, gt=0)
    """The largest voltage of the output, on either side of 0 V."""
    logic_v: Volts = Field(3.3, gt=0)
    """The high level of GPIO pins and stage marks."""
    repeats: int | None = Field(None, ge=2)
    """The largest number of readings, for a DUT on which each is slow. By default the depth decides."""
    stages: list[str] = Field(default_factory=list)
    """The names of the stages, in order. The firmware pulses a mark pin at the start of the first, and at the
    end of each."""

    scope: Annotated[str | None, Names(Scope)] = None
    """The oscilloscope."""
    generator: Annotated[str | None, Names(Generator)] = None
    """The generator that makes the test signal."""
    input_channel: Channel = 1
    """The scope's channel on the transmitter's input."""
    output_channel: Channel = 2
    """The scope's channel on the receiver's output."""
    mark_channels: list[Channel] = Field(default_factory=list)
    """The scope's channels on the mark pins."""
    switches: Annotated[dict[str, str], Names(Switch)] = Field(default_factory=dict)
    """The switch states that connect this DUT's audio to a shared scope and generator."""

    @property
    def channels(self) -> list[int]:
        return [self.input_channel, self.output_channel, *self.mark_channels]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.reference == "I2S" and self.scope and self.codec_delay_s is None:
            raise ValueError('I2S ports lie behind the codec. State its codec_delay, or say "analogue"')
        if self.reference != "I2S" and self.codec_delay_s:
            raise ValueError(f"a codec_delay is subtracted for I2S ports only, and not for {self.reference}")
        if len(set(self.channels)) < len(self.channels):
            raise ValueError("each probe needs a channel of its own")
        if self.mark_channels and not self.stages:
            raise ValueError("mark_channels needs the names of the stages")
        if len({*self.stages, "total"}) <= len(self.stages):
            raise ValueError("each stage needs a name of its own, other than total")
        return self

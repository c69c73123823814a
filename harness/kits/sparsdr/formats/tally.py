"""What a decoder has read, and what it had to leave out."""

from dataclasses import dataclass


@dataclass
class DecodeTally:
    data_samples: int = 0
    average_samples: int = 0
    windows: int = 0  # of data
    errors: int = 0  # places at which the stream broke
    lost_windows: int = 0  # known from sequence numbers and impossible timestamps, so a lower bound
    skipped_bytes: int = 0  # those of a cut start and end among them
    first_error_byte: int | None = None  # v2 only

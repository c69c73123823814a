"""Audio words to IQ, on the tuned path. `plain.modulate` is the twin."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.kits.lola.model import tuned_ofdm
from harness.kits.lola.model.coding import DEFAULT_CODING, Coding, checked_words
from harness.kits.lola.model.tuned_coding import MESSAGE_ROWS, Tables, encode, tables_for
from harness.kits.lola.model.tuned_ofdm import SAMPLE_ROWS
from harness.kits.lola.model.waveform import CARRIERS, CODED_BITS, FFT_SIZE, PACKET_SAMPLES, WORDS_PER_PACKET
from harness.reference.lanes import LANES, kernel, rows


def modulate(words: ArrayLike, coding: Coding = DEFAULT_CODING) -> NDArray[np.complex64]:
    """548 samples for every ten 24-bit words. Each carrier has unit energy: see `waveform.PEAK_AMPLITUDE`."""
    packets = checked_words(words)
    samples = np.empty((len(packets), PACKET_SAMPLES), np.complex64)
    gains = np.full(len(CARRIERS), FFT_SIZE**-0.5, np.complex64)
    room = rows(MESSAGE_ROWS, int), rows(CODED_BITS, int), rows(FFT_SIZE, complex)
    _modulate(np.require(packets, requirements="W"), gains, tables_for(coding), room, samples)
    return samples.ravel()


@kernel
def _modulate(words: Any, gains: Any, tables: Tables, room: Any, samples: Any) -> None:
    message, bits, x = room
    for start in range(0, len(words), LANES):
        used = min(LANES, len(words) - start)
        for lane in range(used):
            for row in range(WORDS_PER_PACKET):
                message[row, lane] = words[start + lane, row]
        encode(message, tables, bits)
        tuned_ofdm.modulate(bits, gains, x)
        for n in range(PACKET_SAMPLES):
            row = SAMPLE_ROWS[n]
            for lane in range(used):
                samples[start + lane, n] = complex(x[row, 0, lane], x[row, 1, lane])

"""The numbers that define LOLA's OFDM waveform. One packet is one OFDM symbol."""

import numpy as np

AUDIO_RATE_HZ = 96_000
WORD_BITS = 24
WORDS_PER_PACKET = 10
PACKET_RATE_HZ = AUDIO_RATE_HZ // WORDS_PER_PACKET

PAYLOAD_BITS = WORD_BITS * WORDS_PER_PACKET
CRC_BITS = 16
MESSAGE_BITS = PAYLOAD_BITS + CRC_BITS
CODEWORDS = MESSAGE_BITS // 4
CODED_BITS = 7 * CODEWORDS

FFT_SIZE = 512
PREFIX_SAMPLES = 36
PACKET_SAMPLES = FFT_SIZE + PREFIX_SAMPLES
SAMPLE_RATE_HZ = PACKET_SAMPLES * PACKET_RATE_HZ
CARRIER_SPACING_HZ = SAMPLE_RATE_HZ / FFT_SIZE
PREFIX_S = PREFIX_SAMPLES / SAMPLE_RATE_HZ
MAX_CLOCK_ERROR = 200e-6  # between the two sample clocks. The receiver tracks no more

EDGE_CARRIER = 168
PILOT_SPACING = 3
CARRIERS = np.arange(-EDGE_CARRIER, EDGE_CARRIER + 1)
IS_PILOT = (CARRIERS + EDGE_CARRIER) % PILOT_SPACING == 0
PILOT_CARRIERS = CARRIERS[IS_PILOT]
DATA_CARRIERS = CARRIERS[~IS_PILOT]

MEAN_POWER = len(CARRIERS) / FFT_SIZE
"""Of the modulator's samples, each carrier having unit energy."""

PEAK_AMPLITUDE = len(CARRIERS) / FFT_SIZE**0.5
"""No sample exceeds this, and silent audio comes within 1.2 dB. Divide by it to fit a converter."""

LATENCY_STAGES_S = {
    stage: periods / AUDIO_RATE_HZ
    for stage, periods in {
        "i2s-input": 1,
        "i2s-to-fpga": 10,
        "ofdm-encoding": 20,
        "transfer-to-radio": 10,
        "radio-to-dma": 10,
        "ofdm-decoding": 20,
        "hamming-crc": 10,
        "audio-stack": 1,
    }.items()
}
"""The paper's Table IV in signal order: four stages in the transmitter, then four in the receiver."""

LATENCY_S = sum(LATENCY_STAGES_S.values())

"""Figures 9, 10 and 11 of the SparSDR paper, by the model: ./run python benchmarks/sparsdr_paper.py [9 10 11]

It prints our figures beside the published ones, and draws docs/images/sparsdr-*.svg.
"""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from harness.kits.sparsdr.model import plain
from harness.kits.sparsdr.model.compress import Compressor
from harness.kits.sparsdr.model.fidelity import all_but
from harness.kits.sparsdr.model.reconstruct import Band, reconstruct
from harness.kits.sparsdr.model.settings import Settings, to_counts
from harness.reference import ble, zigbee
from harness.reference.noise import gaussian

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
RATE_HZ, SIZE = 100e6, 2048  # the paper's N210
ZIGBEE_BYTES, BLOCK_BYTES = 37_500, 125  # a BER under 1e-5 is taken to be no error in 300,000 bits


def error_db(samples, settings, keep, step=1):
    """Without rounding, as in the paper's MATLAB. `keep` chooses bins; a step of 2 leaves no overlap."""
    size, hop = settings.fft_size, settings.fft_size // 2
    spectra = plain.spectra(samples, settings)[::step]
    back = np.zeros(len(samples), complex)
    for index, piece in enumerate(np.fft.ifft(spectra * keep(spectra))):
        back[index * step * hop :][:size] += piece
    inner = slice(size, -2 * size)
    back *= step / (2 * settings.taper.mean())
    return 10 * np.log10(np.sum(np.abs(back - samples)[inner] ** 2) / np.sum(np.abs(samples[inner]) ** 2))


def strongest(count):
    def keep(spectra):
        powers = np.abs(spectra)
        return powers >= np.sort(powers, axis=1)[:, -count, None]

    return keep


def figure_9(axes):
    """The paper does not give the tone's frequency. Half a bin off the grid is the worst case."""
    tone = np.exp(2j * np.pi * 300.5 / SIZE * np.arange(32 * SIZE))
    sent = np.arange(2, 62, 2)  # for every 2048 samples, which is two windows where they overlap
    for window, step in ("rectangular", 2), ("hamming", 1), ("hann", 1):
        settings = Settings(SIZE, window=window)
        errors = [error_db(tone, settings, nearest(300.49, n * step // 2), step) for n in sent]
        axes.plot(sent, errors, label=window.capitalize())
        print(f"Figure 9, {window}: {errors[14]:.1f} dB with 30 bins, {errors[-1]:.1f} dB with 60")
    published(axes, [30], [-60])
    axes.set(xlabel="Bins sent for every 2048 samples", ylabel="Reconstruction error (dB)")


def nearest(centre, count):
    return lambda spectra: ~all_but(centre, count, SIZE)


def figure_10(axes):
    samples = ble.gfsk(np.random.default_rng(0).integers(0, 2, 4000), RATE_HZ).astype(complex)
    for size in 64, 128, 512, 2048:
        counts = np.unique(np.rint(np.geomspace(1, size / 16, 24)).astype(int))
        errors = [error_db(samples, Settings(size), strongest(count)) for count in counts]
        axes.semilogx(100 * counts / size, errors, marker=".", label=f"{size} bins")
    for count in 10, 16, 20, 22, 24:
        error = error_db(samples, Settings(SIZE), strongest(count))
        print(f"Figure 10, the strongest {count} of 2048 bins ({count / SIZE:.2%}): {error:.1f} dB")
    published(axes, [0.5], [-23])
    axes.set(xlabel="Bins kept (%)", ylabel="Reconstruction error (dB)")


def zigbee_share(snr_db, threshold_db, data):
    """The share of bins above a threshold, in dB above the noise's mean. None if that loses a bit.

    The SNR is over the whole capture, as the paper's averaging gain of 17 dB implies.
    """
    noise_rms, settings = np.float32(0.1), Settings(SIZE, shift=5)
    noise_power = (2048 * noise_rms) ** 2 * np.sum(settings.taper**2)
    settings = replace(settings, thresholds=int(noise_power * 10 ** (threshold_db / 10)))
    band = Band(RATE_HZ, SIZE, 0, 64, 128)  # 3.1 MHz at 6.25 MS/s, which is 100 samples a symbol
    shares = []
    for index, start in enumerate(range(0, len(data), BLOCK_BYTES)):
        block = data[start : start + BLOCK_BYTES]
        symbols = np.divmod(np.frombuffer(block, np.uint8), 16)[::-1]
        symbols = np.stack(symbols, axis=1).ravel()
        clean = np.pad(symbol_waveforms()[symbols, np.roll(symbols, 1)].ravel(), (SIZE, 2 * SIZE), "wrap")
        samples = noise_rms * (np.float32(10 ** (snr_db / 20)) * clean + gaussian(len(clean), index))
        windows, ticks = Compressor(settings).process(to_counts(samples)).windows, 2 * len(clean) // SIZE
        if zigbee.despread(reconstruct(windows, band).between(2, ticks), band.rate_hz)[: len(block)] != block:
            return None
        shares.append(len(windows.bins) / (ticks - 1) / SIZE)
    return np.mean(shares)


@cache
def symbol_waveforms():
    """By symbol, and by the one before it, whose last chip reaches in."""
    return np.array([zigbee.spread(bytes([pair]), RATE_HZ)[1600:3200] for pair in range(256)]).reshape(
        16, 16, -1
    )


def figure_11(axes):
    data, shares = np.random.default_rng(0).bytes(ZIGBEE_BYTES), {}
    for snr_db in 0, -6, -12, -14, -15:
        for threshold_db in range(snr_db + 22, -7, -1):  # the highest that loses no bit, as in the paper
            if share := zigbee_share(snr_db, threshold_db, data):
                shares[snr_db] = 100 * share
                print(
                    f"Figure 11, {snr_db} dB: {share:.2%} of bins, at {threshold_db} dB above the noise's mean"
                )
                break
        else:
            print(f"Figure 11, {snr_db} dB: no threshold is free of errors")
    axes.semilogy(list(shares), list(shares.values()), marker=".", label="Model")
    axes.plot([-12, 0], [2, 2], "k--", label="Published: at most")
    axes.axvline(-15, color="k", linestyle=":", label="Published: undecodable from here down")
    axes.set(xlabel="SNR over 100 MHz (dB)", ylabel="Bins sent (%)")


def published(axes, x, y):
    axes.plot(x, y, "k*", markersize=11, label="Published")


if __name__ == "__main__":
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "sparsdr", "axes.grid": True, "grid.alpha": 0.3}
    IMAGES.mkdir(exist_ok=True)
    for number in sys.argv[1:] or ["9", "10", "11"]:
        figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
        {"9": figure_9, "10": figure_10, "11": figure_11}[number](axes)
        axes.legend()
        figure.savefig(IMAGES / f"sparsdr-{number}.svg", metadata={"Date": None, "Creator": None})

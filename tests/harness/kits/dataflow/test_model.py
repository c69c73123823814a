import tracemalloc

import numpy as np
import pytest
from scipy import signal

from harness.kits.dataflow.formats.design_file import load_design
from harness.kits.dataflow.model import simulation as model
from harness.kits.dataflow.model.fract import Fract
from harness.kits.dataflow.model.simulation import Model, printed_samples
from harness.kits.dataflow.model.survey import survey

NOISE = np.random.default_rng(1).uniform(-0.9, 0.9, 240)


def dds(frequency, count, degrees=0):
    phase = (round(degrees / 360 * 2**24) + round(frequency * 2**24) * np.arange(count)) % 2**24
    return np.sin(2 * np.pi * (phase >> 14) / 1024)


def snr_db(design, exact, periods):
    words = printed_samples(design, periods, fixed=True)[0]
    error = words * 2.0 ** (design.graph.queues[-1].scale - design.graph.bits) - exact
    return 10 * np.log10(np.sum(exact**2) / np.sum(error**2))


@pytest.mark.parametrize(("bits", "least_db"), [(24, 100), (48, 200)])
def test_am_example_is_above_80_db_against_scipy(shipped, bits, least_db):
    count = 100_000
    exact = signal.lfilter(*signal.butter(2, 0.06), dds(0.01, count) * dds(0.1, count) ** 2)
    found_db = snr_db(load_design(shipped / "am.xml", bits), exact, count)
    print(f"{bits} bits: {found_db:.1f} dB")
    assert found_db > least_db


def test_multirate_example_matches_scipy(shipped):
    tones = dds(0.03, 2000) + dds(0.11, 2000, 90)
    resampled = signal.upfirdn(3 * signal.firwin(24, 0.3), tones, 3, 2)[:3000]
    wet = signal.lfilter([1], [1, 0, 0, 0, 0, -0.4], resampled)
    assert snr_db(load_design(shipped / "multirate.xml"), wet / (2 + abs(wet)), 1000) > 125


@pytest.mark.parametrize(
    ("converter", "periods", "exact"),
    [
        ('type="gain" gain="-2.5"', 480, np.tile(-2.5 * NOISE, 2)),  # a file starts over
        ('type="fir" taps="1 -0.5 0.25"', 240, signal.lfilter([1, -0.5, 0.25], 1, NOISE)),
        ('type="biquad" b="1 0.5" a="2 -1 0.5"', 240, signal.lfilter([1, 0.5], [2, -1, 0.5], NOISE)),
        ('type="decimate" factor="3"', 80, NOISE[::3]),
        ('type="interpolate" factor="3"', 240, np.kron(NOISE, [1, 0, 0])),
    ],
)
def test_converters_do_what_scipy_does(chain, converter, periods, exact):
    design = chain(converter, NOISE, scales=(1, 3))
    assert printed_samples(design, periods, fixed=False)[0] == pytest.approx(exact, abs=1e-12)
    assert snr_db(design, exact, periods) > 120


@pytest.mark.parametrize("bits", [24, 48])
def test_biquad_is_direct_form_ii_with_one_rounding_for_each_sum(chain, bits):
    unit, past, wanted = Fract(bits), [0, 0], []
    b, minus_a = ([unit.word(c, 1) for c in side] for side in ([0.3, -0.7, 0.1], [0.9, -0.6]))
    for sample in NOISE:
        state = unit.add(unit.word(sample, 1), 1, unit.dot(minus_a, 1, past, 4, 4), 4, 4)
        wanted.append(unit.dot(b, 1, [state, *past], 4, 2))
        past = [state, past[0]]
    design = chain(
        'type="biquad" b="0.3 -0.7 0.1" a="1 -0.9 0.6" state-scale="4"', NOISE, scales=(1, 2), bits=bits
    )
    assert printed_samples(design, len(NOISE), fixed=True)[0].tolist() == wanted


def test_block_size_changes_no_word(shipped, monkeypatch):
    design = load_design(shipped / "multirate.xml")
    whole = printed_samples(design, 50, fixed=True)[0]
    monkeypatch.setattr(model, "BLOCK_TOKENS", 1)
    assert printed_samples(design, 50, fixed=True)[0].tolist() == whole.tolist()


def test_memory_does_not_grow_with_the_run(shipped):
    design, peaks = load_design(shipped / "am.xml"), []
    list(Model(design, fixed=True).run(1))
    for periods in (50_000, 500_000):
        tracemalloc.start()
        assert sum(len(block.printed[0]) for block in Model(design, fixed=True).run(periods)) == periods
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(("scale", "saturations"), [(1, 2), (3, 0), (9, 0)])
def test_survey_counts_saturations_and_suggests_the_scale_that_fits(chain, scale, saturations):
    out = survey(
        chain('type="gain" gain="4"', [0.125, 0.75, -0.5], scales=(1, scale)), 3, fixed=False
    ).queues[1]
    assert (out.low, out.high, out.saturations, out.suggested_scale) == (-2, 3, saturations, 3)


def test_each_bit_of_spare_scale_costs_6_db(chain):
    tight, loose = (survey(chain('type="gain" gain="0.7"', NOISE, scales=(1, s)), 240) for s in (6, 12))
    assert tight.queues[1].snr_db - loose.queues[1].snr_db == pytest.approx(36.1, abs=1.5)

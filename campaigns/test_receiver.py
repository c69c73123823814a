"""A direct-sampling AM receiver, driven by a signal generator and held to the textbook formulas."""

import pytest

from harness import Dut, Reading, Recorder, Unavailable
from harness.capabilities import IqReceiver
from harness.kits.am_receiver import (
    IQ_RATE_HZ,
    Programme,
    Station,
    beside_theory,
    dbm_to_peak_v,
    find_gaps,
    level_at,
    spectra,
    theory,
    write_audio,
)

pytestmark = [pytest.mark.receiver, pytest.mark.duts(having=IqReceiver)]

STATION_HZ = 225_000
DROOPING_HZ = 229_000  # nearly half a step from the first oscillator, where the CIC tilts the passband most
TUNINGS_HZ = (60_000, 198_000, 225_000, 1_000_000, 1_200_000)
LEVELS_DB = (10, -10, -20, -30, -40)  # from the test level
NEAR_HZ = (1000, 2000, 3000, 3906, 4500, 6000, 9000, 12_000)
OFFSETS_HZ = (-36_000, *(-hz for hz in NEAR_HZ), *NEAR_HZ, 43_000)  # only the CIC rejects the outermost two
LEVELS_DBM = range(-20, -85, -5)
TARGET_SINAD_DB = 12
SAMPLES = {"smoke": 512, "nightly": 2048, "full": 4096}
AUDIO_SAMPLES = {"smoke": 2048, "nightly": 10_240, "full": 20_480}
STREAM_S = {"smoke": 1, "nightly": 5, "full": 60}
RETUNES = {"smoke": 3, "nightly": 10, "full": 30}


@pytest.fixture
def station(dut: Dut) -> Station:
    station = Station(dut)
    station.require_signal(STATION_HZ)
    return station


def test_tuning(station: Station, depth: str, record: Recorder) -> None:
    """It tunes to within half a step, plus what the two clocks may differ by."""
    for tune_hz in TUNINGS_HZ:
        allowed_hz = theory.MAX_TUNING_ERROR_HZ + station.clock_tolerance * tune_hz
        record(
            "tuning_error",
            -station.offset_hz(tune_hz, SAMPLES[depth]),
            expected=theory.nearest_step_hz(tune_hz) - tune_hz,
            limits=(-allowed_hz, allowed_hz),
            checks=len(TUNINGS_HZ),
            tuned_hz=tune_hz,
        )


def test_sample_rate(station: Station, depth: str, record: Recorder) -> None:
    """The sample rate is right. One clock drives the mixer and the stream, so a known tone measures it."""
    tune_hz = 1_000_000
    apparent_hz = station.offset_hz(tune_hz, SAMPLES[depth]) + theory.nearest_step_hz(tune_hz)
    rate_hz, allowed_hz = IQ_RATE_HZ * tune_hz / apparent_hz, IQ_RATE_HZ * station.clock_tolerance
    limits = (IQ_RATE_HZ - allowed_hz, IQ_RATE_HZ + allowed_hz)
    record("sample_rate", rate_hz, expected=IQ_RATE_HZ, limits=limits)


def test_stream_is_whole(station: Station, depth: str, record: Recorder) -> None:
    """No sample is lost. A loss shows as a jump in a tone's phase, or as too few samples."""
    samples = round(STREAM_S[depth] * IQ_RATE_HZ)
    capture = station.stream(STATION_HZ, station.carrier(STATION_HZ + 300), samples)
    gaps = find_gaps(capture.samples)
    dropped = max(sum(gaps.values()), capture.missing)
    details = {"samples": samples, "gaps": len(gaps), "first_gap": min(gaps, default=None)}
    record("dropped_samples", dropped, expected=0, limits=(None, 0), details=details)


def test_gain_and_linearity(station: Station, depth: str, record: Recorder) -> None:
    """The gain is what the filters' formulas predict, and is the same at every level."""
    tuned_hz = theory.nearest_step_hz(STATION_HZ)
    expected_db = theory.response_db(STATION_HZ - tuned_hz, tuned_hz)
    gain_db = station.gain_db(STATION_HZ, station.carrier(STATION_HZ), SAMPLES[depth])
    checks = 1 + len(LEVELS_DB)
    record("gain", gain_db, expected=expected_db, checks=checks, tuned_hz=STATION_HZ)
    for relative_db in LEVELS_DB:
        tone = station.carrier(STATION_HZ, relative_db)
        if refusal := station.refusal(tone):
            record.warn(f"Linearity at {relative_db:+} dB is left out. {refusal}")
            continue
        error_db = station.gain_db(STATION_HZ, tone, SAMPLES[depth], near_hz=0) - gain_db
        record("linearity", error_db, expected=0, checks=checks, level_db=relative_db)


def test_passband_and_selectivity(station: Station, depth: str, record: Recorder) -> None:
    """The response around the station is that of the Butterworth filter, tilted by the CIC filter."""
    tuned_hz = theory.nearest_step_hz(DROOPING_HZ)

    def gain_db(offset_hz: float) -> Reading:
        tone, near_hz = station.carrier(tuned_hz + offset_hz), theory.folded_hz(offset_hz, IQ_RATE_HZ)
        return station.gain_db(DROOPING_HZ, tone, SAMPLES[depth], near_hz)

    def expected_db(offset_hz: float) -> float:
        return theory.response_db(offset_hz, tuned_hz) - theory.response_db(0, tuned_hz)

    centre_db, measured = gain_db(0), {0.0: 0.0}
    for offset_hz in sorted(OFFSETS_HZ):
        response_db = gain_db(offset_hz) - centre_db
        measured[offset_hz] = response_db.value
        record(
            "passband" if abs(offset_hz) < theory.CHANNEL_CUTOFF_HZ else "selectivity",
            response_db,
            expected=expected_db(offset_hz),
            checks=len(OFFSETS_HZ),
            offset_hz=offset_hz,
        )
    curve = {float(hz): max(expected_db(hz), -100) for hz in range(-45_000, 45_001, 250)}
    plot = beside_theory("Response about 229 kHz", "Offset (Hz)", "Response (dB)", measured, curve)
    record.plot("response", plot)


def test_sinad_and_sensitivity(station: Station, depth: str, record: Recorder) -> None:
    """With 30 % AM at 1 kHz, the level steps down until SINAD has fallen through 12 dB."""
    expected: dict[float, float] = {
        dbm: station.expected_sinad_db(STATION_HZ, dbm_to_peak_v(dbm)) for dbm in LEVELS_DBM
    }
    heard: dict[float, Programme] = {}
    checks = 1 + len(LEVELS_DBM)
    for level_dbm, expected_db in expected.items():
        tone = station.modulated(STATION_HZ, dbm_to_peak_v(level_dbm))
        if refusal := station.refusal(tone):
            break
        heard[level_dbm] = station.demodulate(tone, AUDIO_SAMPLES[depth])
        sinad_db = heard[level_dbm].sinad_db
        record("sinad", sinad_db, expected=expected_db, checks=checks, level_dbm=level_dbm)
        if sinad_db.value < TARGET_SINAD_DB:
            break
    if heard:
        show_reception(heard, expected, record)
    if refusal:
        raise Unavailable(
            f"The sensitivity needs {level_dbm} dBm at the pin, which may take a pad. {refusal}"
        )

    found = level_at({dbm: programme.sinad_db for dbm, programme in heard.items()}, TARGET_SINAD_DB)
    predicted = level_at({dbm: Reading(db) for dbm, db in expected.items()}, TARGET_SINAD_DB)
    record("am_sensitivity", found, expected=predicted, checks=checks, sinad_db=TARGET_SINAD_DB)


def show_reception(heard: dict[float, Programme], expected: dict[float, float], record: Recorder) -> None:
    """The SINAD curve, and the spectra and the audio at its two ends."""
    measured = {dbm: programme.sinad_db.value for dbm, programme in heard.items()}
    record.plot("sinad", beside_theory("SINAD", "Carrier (dBm)", "SINAD (dB)", measured, expected))
    ends = {f"{dbm} dBm": heard[dbm] for dbm in (max(heard), min(heard))}
    record.plot("iq-spectrum", spectra("IQ spectrum", {at: p.iq for at, p in ends.items()}))
    record.plot("audio-spectrum", spectra("Audio spectrum", {at: p.audio for at, p in ends.items()}))
    for at, programme in ends.items():
        write_audio(record.file(f"Audio at {at}", f"audio{at.replace(' ', '')}.wav"), programme.audio)


def test_aliases(station: Station, depth: str, record: Recorder) -> None:
    """With no anti-alias filter, 225 kHz is heard from 40.225 and 39.775 MHz too."""
    pair_hz = station.alias_pair_hz(STATION_HZ, multiple=16)
    direct_db = station.gain_db(STATION_HZ, station.carrier(STATION_HZ), SAMPLES[depth])
    for alias_hz in pair_hz:
        alias_db = station.gain_db(STATION_HZ, station.carrier(alias_hz), SAMPLES[depth], near_hz=0)
        record("alias_gain", alias_db - direct_db, expected=0, checks=2, input_hz=alias_hz)


def test_retune_latency(station: Station, depth: str, record: Recorder) -> None:
    """After a retune's OK, the old frequency lasts at most one line, two ADC blocks and the filters' rise."""
    times_s = [station.retune_s(STATION_HZ + 100_000, STATION_HZ) for _ in range(RETUNES[depth])]
    latency_s = Reading.from_samples(times_s, resolution=1 / IQ_RATE_HZ)
    record("retune_latency", latency_s, limits=(0, theory.MAX_RETUNE_S))

"""A user's own instruments, for bench files that are only read."""

from harness.formats.toml import Table


class Unwired:
    Settings = Table

    def __init__(self, settings, context):
        self.played = []

    def open(self): ...
    def close(self): ...
    def mute(self): ...


class TenDbmAnalyser(Unwired):
    frequency_range_hz, max_input_dbm, level_accuracy_db = (1e6, 20e9), 10.0, None
    reference_accuracy_ppm, resolution_bandwidths_hz, max_attenuation_db, max_sweep_s = 1.0, (1e5,), 30.0, 0.0

    def check_sweep(self, settings): ...
    def sweep(self, settings): ...


class WaveformsOnly(Unwired):
    def check_waveform(self, waveform, frequency_hz, level_dbm): ...
    def play_waveform(self, waveform, frequency_hz, level_dbm):
        self.played.append(level_dbm)

    def send_waveform(self, waveform, frequency_hz, level_dbm, periods):
        self.played.append(level_dbm)

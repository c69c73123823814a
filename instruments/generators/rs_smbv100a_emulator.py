"""Emulates the R&S SMBV100A with the 6 GHz option and the ARB. Its carrier is set as an SMB100A's."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from harness.virtual.rf_source import Baseband, RfSource
from harness.virtual.scpi import Knob
from harness.virtual.scpi_syntax import Call, Refusal, header_pattern
from harness.virtual.servers import Peer
from harness.virtual.world import World
from instruments.generators import rs_smb100a_emulator

BB = "[SOURce#]:BB"
ARB = f"{BB}:ARBitrary"
UPLOAD = re.compile(r"""\s*:?(\S+)\s+['"]([^'"]+)['"]\s*,\s*#([1-9])""")
TAG = re.compile(rb"\{([A-Z _]+)(?:-(\d+))?: ?")
STRANGERS_FILE = "/var/user/theirs.wv"
# What a stranger's impairments and noise happen to hold, against the level.
LEAKAGE, Q_GAIN, NOISE = 0.2, 0.8, 0.5


@dataclass(frozen=True, eq=False)
class StoredWaveform:
    path: str
    samples: NDArray[np.complex64]  # the tagged RMS is 1
    clock_hz: float


def parse_wv(path: str, data: bytes) -> StoredWaveform:
    """A tag is {NAME: text}, or {NAME-length:#bytes} where the length counts the #."""
    tags, at = dict[bytes, bytes](), 0
    while at < len(data):
        if not (tag := TAG.match(data, at)):
            raise Refusal(-230)
        end = tag.end() + int(tag[2]) if tag[2] else data.find(b"}", at)
        if end < 0 or data[end : end + 1] != b"}":
            raise Refusal(-230)
        tags[tag[1]], at = data[tag.end() + bool(tag[2]) : end], end + 1
    try:
        pairs = np.frombuffer(tags[b"WAVEFORM"], "<i2").reshape(-1, 2) / 32767
        below_full_db, clock_hz = float(tags.get(b"LEVEL OFFS", b"0").split(b",")[0]), float(tags[b"CLOCK"])
    except (KeyError, ValueError):
        raise Refusal(-230) from None
    if not (data.startswith(b"{TYPE:") and tags[b"TYPE"].startswith(b"SMU-WV") and len(pairs)):
        raise Refusal(-230)
    samples = (pairs[:, 0] + 1j * pairs[:, 1]) * 10 ** (below_full_db / 20)
    return StoredWaveform(path, samples.astype(np.complex64), clock_hz)


class Emulator(rs_smb100a_emulator.Emulator):
    """Time is counted: half of a single sequence goes out at each question whether the ARB still runs."""

    identity = "Rohde&Schwarz,SMBV100A,1407.6004k02/VIRTUAL,3.1.19.15-3.50.082.47"
    left_by_hand: ClassVar[dict[str, str]] = rs_smb100a_emulator.Emulator.left_by_hand | {
        "a running ARB": f"BB:ARB:WAV:SEL '{STRANGERS_FILE}';:BB:ARB:STAT 1",
        "an armed trigger": "BB:ARB:SEQ AAUT",
        "a trigger from outside": "BB:ARB:TRIG:SOUR EXT",
        "a clock from outside": "BB:ARB:CLOC:SOUR EXT",
        "I and Q from outside": "IQ:SOUR ANAL",
        "I and Q swapped": "IQ:SWAP ON",
        "analogue impairments": "IQ:IMP ON",
        "digital impairments": "BB:IMP:STAT ON",
        "added noise": "AWGN:STAT ON",
        "a baseband offset": "BB:FOFF 1 MHz",
        "level control held on": "POW:ALC ON",
    }

    def __init__(self, world: World, name: str, part: RfSource) -> None:
        super().__init__(world, name, part)
        self._source = part
        self.files = {STRANGERS_FILE.upper(): StoredWaveform(STRANGERS_FILE, np.ones(600, np.complex64), 1e6)}
        self.uploads = 0
        self._shaped: tuple[object, Baseband] | None = None
        self._level_error_db = (
            world.fault("generator-level", "the vector generator gives this many dB more", low=-20, high=20)
            or 0.0
        )
        self.iq = self.flag("[SOURce#]:IQ:STATe")
        self.iq_source = self.choice("[SOURce#]:IQ:SOURce", "BASeband|ANALog")
        self.swapped = self.flag("[SOURce#]:IQ:SWAP[:STATe]")
        self.impaired = [self.flag("[SOURce#]:IQ:IMPairment[:STATe]"), self.flag(f"{BB}:IMPairment:STATe")]
        self.noisy = self.flag("[SOURce#]:AWGN:STATe")
        self.shift_hz = self.number(f"{BB}:FOFFset", 0, -60e6, 60e6)
        self.level_control = self.choice("[SOURce#]:POWer:ALC[:STATe]", "AUTO|ON|OFF")
        self.selected: Knob[StoredWaveform | None] = self.store(None)
        self.on(f"{ARB}:WAVeform:SELect", self._select)
        self.on(f"{ARB}:WAVeform:SELect?", lambda call: f'"{getattr(self.selected.value, "path", "")}"')
        self.on(f"{ARB}:WAVeform:POINts?", lambda call: len(getattr(self.selected.value, "samples", ())))
        self.arb = self.knob(f"{ARB}:STATe", False, self._switch_arb)
        self.clock_hz = self.number(f"{ARB}:CLOCk", 1e6, 400, 150e6)
        self.clock_source = self.choice(f"{ARB}:CLOCk:SOURce", "INTernal|EXTernal")
        self.sequence = self.choice(f"{ARB}[:TRIGger]:SEQuence", "AUTO|RETRigger|AAUTo|ARETrigger|SINGle")
        self.trigger_source = self.choice(f"{ARB}:TRIGger:SOURce", "INTernal|EXTernal")
        self.length_unit = self.choice(f"{ARB}:TRIGger:SLUNit", "SEQuence|SAMPle")
        self.length = self.knob(f"{ARB}:TRIGger:SLENgth", 1, self._length)
        self.halves: Knob[tuple[int, ...]] = self.store(())  # the periods of a single sequence yet to go out
        self.triggered = self.store(False)
        self.on(f"{ARB}:TRIGger:EXECute", self._trigger)
        self.on(f"{ARB}:TRIGger:RMODe?", self._running_mode)

    def take_line(self, peer: Peer) -> str:
        """A block is read by its count, since it holds line feeds."""
        line = ""
        while (character := peer.read(1).decode("latin-1")) != "\n":
            line += character
            if character.isdigit() and UPLOAD.fullmatch(line):
                count = peer.read(int(character))
                data = peer.read(int(count)) if count.isdigit() else b""
                peer.read_line()
                return line + (count + data).decode("latin-1")
        return line

    def execute(self, line: str) -> bytes | None:
        upload = UPLOAD.match(line)
        if not (upload and header_pattern(f"{ARB}:WAVeform:DATA").fullmatch(f":{upload[1].upper()}")):
            return super().execute(line)
        self.uploads += 1
        try:
            data = line[upload.end() + int(upload[3]) :].encode("latin-1")
            self.files[upload[2].upper()] = parse_wv(upload[2], data)
        except Refusal as refusal:
            self.errors.append(refusal.code)
        return None

    def apply(self) -> None:
        super().apply()
        source, plays = self._source, self._is_running and self.iq_source.value == "BAS"
        source.update(
            modulated=self.iq.value,
            baseband=self._baseband() if plays else None,
            frequency_hz=source.frequency_hz + self.shift_hz.value * self.iq.value,
            emf_peak_v=source.emf_peak_v * 10 ** (self._level_error_db / 20),
        )

    @property
    def _is_running(self) -> bool:
        if not self.arb.value or self.clock_source.value != "INT":
            return False
        if self.sequence.value == "SING":
            return bool(self.halves.value)
        return self.sequence.value in ("AUTO", "RETR") or self.triggered.value

    def _baseband(self) -> Baseband:
        knobs: list[Knob[Any]] = [self.selected, self.clock_hz, self.swapped, self.noisy, self.level_control]
        settings = [knob.value for knob in knobs + self.impaired]
        if self._shaped is None or self._shaped[0] != settings:
            assert self.selected.value
            samples: NDArray[Any] = self.selected.value.samples
            if self.swapped.value:
                samples = 1j * samples.conj()
            if any(knob.value for knob in self.impaired):
                samples = samples.real + LEAKAGE + 1j * Q_GAIN * samples.imag
            if self.noisy.value:
                samples = samples + NOISE * self.rng.standard_normal(2 * len(samples)).view(np.complex128)
            if self.level_control.value == "ON":  # its detector averages over the gaps too
                samples = samples / np.sqrt(np.mean(np.abs(samples) ** 2))
            self._shaped = settings, Baseband(samples.astype(np.complex64), self.clock_hz.value)
        return self._shaped[1]

    def _select(self, call: Call) -> None:
        if not (file := self.files.get(call.text().removesuffix(".WV") + ".WV")):
            raise Refusal(-224)
        self.selected[1], self.clock_hz[1], self.halves[1] = file, file.clock_hz, ()

    def _switch_arb(self, call: Call) -> bool:
        if (on := call.flag()) and self.selected.value is None:
            raise Refusal(-221)
        self.iq[1], self.halves[1], self.triggered[1] = on, (), False
        return on

    def _length(self, call: Call) -> int:
        return int(call.number(1, 1000 if self.length_unit.value == "SEQ" else 2**32 - 1))

    def _trigger(self, call: Call) -> None:
        if not (self.arb.value and self.selected.value) or self.trigger_source.value != "INT":
            raise Refusal(-211)
        periods = self.length.value
        if self.length_unit.value == "SAMP":
            periods //= len(self.selected.value.samples)
        self.world.clock.count(periods * len(self.selected.value.samples) / self.clock_hz.value)
        self.triggered[1], self.halves[1] = True, (periods // 2, periods - periods // 2)

    def _running_mode(self, call: Call) -> str:
        if self._is_running and self.sequence.value == "SING":
            self._source.played(self.halves.value[0])
            self.halves[1] = self.halves.value[1:]
            self.apply()
        return "RUN" if self._is_running else "STOP"

    def _all_modulation(self, call: Call) -> None:
        super()._all_modulation(call)
        if not call.flag():
            self.arb[1] = self.iq[1] = False

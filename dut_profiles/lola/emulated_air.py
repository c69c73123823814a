"""The LOLA waveform across the virtual chamber, for every platform that runs it on the device."""

from functools import partial

from harness.kits.lola.model.simulation import lost_packets
from harness.reference.channel import Echo
from harness.virtual.board import VirtualBoard
from harness.virtual.conditions import RadioConditions
from harness.virtual.packet_radio import Flags, PacketRadio
from harness.virtual.rf import Leg
from harness.virtual.units import VirtualUnit

FREQUENCY_HZ = 5.5e9
TUNING_HZ = (70e6, 6e9)
POWER_RANGE_DB = 20.0  # that a transmitter can be turned down
AMPLIFIER_SHARE = 0.7  # of what transmitting at full power adds to the idle current
NOISE_FLOOR_DBM = -104.6  # -108.6 dBm of thermal noise, and a noise figure of 4 dB
# Chosen so that a 6 dBm transmitter loses 3.9e-3 of its packets at 20 dB, as published. It is an input.
CHAMBER_LOSS_DB = 79.87


class LolaRadio(PacketRadio):
    """The radios of both boards. A board boots tuned to FREQUENCY_HZ, at full power."""

    def __init__(
        self, leg: Leg, conditions: RadioConditions, *, full_power_dbm: float, crystal_ppm: float
    ) -> None:
        _chain(10.0, 1, 0, None)  # compiles it now, and not within a console's timeout
        super().__init__(
            leg,
            _chain,
            tx_power_dbm=full_power_dbm,
            noise_floor_dbm=NOISE_FLOOR_DBM,
            locks_at_db=8.0,
            holds_to_db=5.0,
            crystal_ppm=crystal_ppm,
        )
        self._conditions, self._tx, self._rail = conditions, conditions.tx, conditions.rail
        self.full_power_dbm = self.setting_dbm = full_power_dbm
        self.tx_power_shifts_db += [lambda: self.setting_dbm - full_power_dbm, conditions.output_db]
        self.noise_shifts_db.append(conditions.noise_db)
        self.crystal_shifts_ppm.append(conditions.tx_crystal_ppm)
        self._tx.shifts_a[self._rail].append(self._amplifier_shift_a)
        conditions.enter_in(leg)
        leg.axes |= {"channel": lambda: _channel(leg.frequency_hz), "tx_setting": lambda: self.setting_dbm}
        leg.rx_frequency_hz = FREQUENCY_HZ
        for board in (conditions.tx, conditions.rx):
            board.on_boot.append(partial(self._forget_settings, board))

    @property
    def unit(self) -> VirtualUnit:
        return self._conditions.unit

    def tune(self, board: VirtualBoard, frequency_hz: float) -> None:
        if not TUNING_HZ[0] <= frequency_hz <= TUNING_HZ[1]:
            raise ValueError(frequency_hz)
        if board is self._tx:
            self.leg.frequency_hz = float(frequency_hz)
        else:
            self.leg.rx_frequency_hz = float(frequency_hz)

    def set_power(self, board: VirtualBoard, power_dbm: float) -> None:
        if board is not self._tx or not 0 <= self.full_power_dbm - power_dbm <= POWER_RANGE_DB:
            raise ValueError(power_dbm)
        self.setting_dbm = power_dbm

    def _forget_settings(self, board: VirtualBoard) -> None:
        self.tune(board, FREQUENCY_HZ)
        if board is self._tx:
            self.setting_dbm = self.full_power_dbm

    def _amplifier_shift_a(self) -> float:
        """The amplifier's current is in proportion to its output's amplitude."""
        if self._tx.state != "tx":
            return 0.0
        amperes = self._tx.loads[self._rail][1]
        amplitude = 10 ** ((self.setting_dbm - self.full_power_dbm) / 20)
        return AMPLIFIER_SHARE * (amperes["tx"] - amperes["idle"]) * (amplitude - 1)


def _channel(frequency_hz: float) -> float | None:
    """The channel's number in the 5 GHz band, or None below that band."""
    return (frequency_hz - 5e9) / 5e6 if frequency_hz >= 5e9 else None


def _chain(snr_db: float, packets: int, seed: int, echo: Echo | None) -> Flags:
    return lost_packets(snr_db, packets, seed, echo=echo)

"""The LOLA waveform across the virtual chamber, for every platform that runs it on the device."""

from harness.kits.lola.model.simulation import lost_packets
from harness.reference.channel import Echo
from harness.virtual.packet_radio import Flags, PacketRadio
from harness.virtual.rf import Leg

FREQUENCY_HZ = 5.5e9
NOISE_FLOOR_DBM = -104.6  # -108.6 dBm of thermal noise, and a noise figure of 4 dB
# Chosen so that a 6 dBm transmitter loses 3.9e-3 of its packets at 20 dB, as published. It is an input.
CHAMBER_LOSS_DB = 79.87


def lola_radio(leg: Leg, tx_power_dbm: float, extra_noise_db: float = 0.0) -> PacketRadio:
    _chain(10.0, 1, 0, None)  # compiles it now, and not within a console's timeout
    return PacketRadio(
        leg,
        _chain,
        tx_power_dbm=tx_power_dbm,
        noise_floor_dbm=NOISE_FLOOR_DBM + extra_noise_db,
        locks_at_db=8.0,
        holds_to_db=5.0,
    )


def _chain(snr_db: float, packets: int, seed: int, echo: Echo | None) -> Flags:
    return lost_packets(snr_db, packets, seed, echo=echo)

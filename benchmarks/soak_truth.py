"""The virtual world's truth for each figure of a soak run."""

import math

from scipy.stats import binom

from dut_profiles.lola.emulator import LOADS
from harness.kits.lola.model.theory import expected_per

SNR_DB, NOISE_DBM, SENSITIVITY_DB = 30.73, -104.6, 19.43  # at no attenuation, and at PER 1e-3
LOCKS_AT_DB, LOCK_S, PACKET_RATE_HZ = SNR_DB - 8, 48 / 9600, 9600
RX_POWER_W = sum(volts * amperes["rx"] for volts, amperes in LOADS.values())


def is_wrong(m):
    """A metric that this does not know counts as wrong, so that none goes unchecked."""
    rail, level_db = (
        m.conditions.get("rail"),
        m.conditions.get("attenuation_db", m.details.get("level_db", 0)),
    )
    if m.value is None:
        return True
    match m.metric:
        case "per" | "loss":  # beyond a one-in-a-million chance, and the model's own 0.15 dB
            packets, errors = m.details["packets"], m.details["errors"]
            least, most = (expected_per(SNR_DB - level_db + slack_db) for slack_db in (0.15, -0.15))
            return not binom.ppf(1e-6, packets, least) <= errors <= binom.isf(1e-6, packets, most)
        case "level" | "rx_level":  # the receiver reads its noise too
            return abs(m.value - NOISE_DBM - 10 * math.log10(1 + 10 ** ((SNR_DB - level_db) / 10))) > 0.15
        case "sensitivity":
            return abs(m.value - SENSITIVITY_DB) > 0.5
        case "sensitivity_dbm":
            return abs(m.value - (NOISE_DBM + SNR_DB - SENSITIVITY_DB)) > 0.5
        case "per_shape":
            return m.low > 0.3
        case "acquisition_threshold":
            return abs(m.value - LOCKS_AT_DB) > 0.26
        case "relock_time":
            return not math.isclose(m.value, LOCK_S)
        case "current":
            return not math.isclose(m.value, LOADS[rail][1]["rx"], rel_tol=0.01)
        case "power":
            true_w = RX_POWER_W if rail == "total" else LOADS[rail][0] * LOADS[rail][1]["rx"]
            return not math.isclose(m.value, true_w, rel_tol=0.01)
        case "energy_per_packet":
            return not math.isclose(m.value, RX_POWER_W / PACKET_RATE_HZ, rel_tol=0.01)
        case "battery_life":
            return not math.isclose(m.value, 3600 * m.details["battery_wh"] / RX_POWER_W, rel_tol=0.01)
    return True

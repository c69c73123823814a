"""A simulated packet error rate, beside the expected one."""

import time
from operator import itemgetter

from harness.formats.job_output import JobOutput, with_progress
from harness.kits.lola.model.simulation import count_lost, lost_packets
from harness.kits.lola.model.theory import expected_per
from harness.kits.lola.profile_coding import coding_of
from harness.stats import arguments
from harness.stats.binomial import fixed_interval
from harness.stats.counts import PacketCount


def simulate_per(snr_db: float, packets: float, *, jobs: int, seed: int, profile: str | None) -> JobOutput:
    snr_db, count = arguments.finite("--snr", snr_db), arguments.whole("--packets", packets, 1)
    coding = coding_of(profile)
    lost_packets(snr_db, 1, seed, coding=coding)  # loads or compiles the kernel, which is start-up
    started = time.perf_counter()
    parts = count_lost(snr_db, count, seed, coding=coding, jobs=jobs)
    errors = sum(lost for _, lost in with_progress(parts, "Simulating", count, itemgetter(0)))
    seconds = time.perf_counter() - started

    low, high = fixed_interval(PacketCount(count, errors), 1, 0.95)
    expected = expected_per(snr_db, coding=coding)
    figures = {"packets": count, "errors": errors, "seconds": seconds, "low": low, "high": high}
    per = f"{errors / count:.3g} ({low:.3g} to {high:.3g})" if errors else f"under {high:.3g}"
    text = (
        f"Simulated PER at {snr_db:g} dB: {per} at 95 % confidence; expected {expected:.3g}.\n"
        f"{errors} of {count} packets lost, in {seconds:.2f} s ({seconds / count * 1e6:.1f} µs a packet)."
    )
    return JobOutput(figures | {"expected": expected, "seed": seed, "simulated": True}, text, [])

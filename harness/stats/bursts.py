"""How much losses clump, read from the scatter between batches."""

from collections.abc import Iterable

from scipy.special import chdtrc, ndtri, stdtrit

from harness.stats.counts import Tally

SIGNIFICANCE = 0.03  # a false detection costs only packets, so the bar is low
BURST_WINDOW = 100  # a batch shows bursts only if it is much longer than they are
MOST_GROUPS = 32
MOST_MARGIN = 4.0  # Student's t on one or two degrees of freedom would widen without end


def dispersion(burst: float) -> float:
    """How many times a count's variance exceeds the binomial, for geometric bursts of this mean length."""
    return 2 * burst - 1


def assumed_burst(
    tallies: Iterable[Tally], declared: float, confidence: float, significance: float = SIGNIFICANCE
) -> float:
    """The declared mean burst length, or a longer one if the batches scatter more than it explains."""
    pearson, dof = scatter(tallies)
    if dof == 0 or chdtrc(dof, pearson / dispersion(declared)) > significance:
        return declared
    return burst_for(pearson, dof, confidence)


def burst_for(pearson: float, dof: int, confidence: float) -> float:
    """The mean burst length that explains a scatter. That is itself an estimate, so it widens as Student's t does."""
    tail = (1 - confidence) / 2
    margin = min(float(stdtrit(dof, tail) / ndtri(tail)) ** 2, MOST_MARGIN)
    return (pearson / dof * margin + 1) / 2


def scatter(tallies: Iterable[Tally]) -> tuple[float, int]:
    """Pearson's chi-square of the batches about their level's rate, and its degrees of freedom."""
    parts = [_scatter(tally) for tally in tallies]
    return sum(part[0] for part in parts), sum(part[1] for part in parts)


def _scatter(tally: Tally) -> tuple[float, int]:
    """Batches are merged until each can be judged."""
    rarer = min(tally.errors, tally.packets - tally.errors)
    if rarer < 2:
        return 0.0, 0
    least = tally.packets / min(rarer, MOST_GROUPS)
    groups = [[0, 0]]
    for batch in tally.batches:
        if groups[-1][0] >= least:
            groups.append([0, 0])
        groups[-1][0] += batch.packets
        groups[-1][1] += batch.errors
    if len(groups) > 1 and groups[-1][0] < least:
        packets, errors = groups.pop()
        groups[-1][0] += packets
        groups[-1][1] += errors
    rate = tally.rate
    pearson = sum((errors - packets * rate) ** 2 / packets for packets, errors in groups)
    return pearson / (rate * (1 - rate)), len(groups) - 1

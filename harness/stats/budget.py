"""The false-alarm budget of a whole run, shared out among its judged measurements."""

from harness.stats import arguments

DEFAULT_BUDGET = 0.05
FIRST_LOOK = 0.95  # the confidence that is enough for a pass. Only a fail can be a false alarm
WORTH_TWO_LOOKS = 0.99  # a lower confidence costs too little more than a first look


def first_look(confidence: float) -> float:
    """The confidence at which to measure first, where a fail needs this one."""
    return FIRST_LOOK if confidence > WORTH_TWO_LOOKS else confidence


def confidence_for(tests: int, checks: int = 1, *, budget: float = DEFAULT_BUDGET) -> float:
    """The confidence for one of the `checks` judged measurements in one of a run's `tests`.

    If every fail rests on an interval at this confidence, the chance that random scatter alone fails anything
    is at most `budget`. That is Bonferroni's bound, which holds however the measurements depend on each other.
    Each test may have its own number of checks. A systematic error is no chance, so it has no share.
    """
    shares = arguments.whole("tests", tests, 1) * arguments.whole("checks", checks, 1)
    return 1 - min(arguments.probability("budget", budget) / shares, 0.5)

import math

import numpy as np
import pytest

from harness.errors import InputError
from harness.stats.budget import confidence_for
from harness.stats.uncertainty import Reading


def test_repeatability_and_accuracy_are_kept_apart_and_combined_in_quadrature():
    reading = Reading.from_samples([9, 10, 11], accuracy=2)
    assert (reading.value, reading.u_random, reading.u_systematic) == pytest.approx(
        (10, 3**-0.5, 2 * 3**-0.5)
    )
    assert reading.u == pytest.approx((5 / 3) ** 0.5)


def test_few_samples_get_students_coverage_factor():
    assert Reading.from_samples([9, 10, 11]).interval()[1] == pytest.approx(10 + 4.303 * 3**-0.5, abs=1e-3)


def test_a_steady_display_is_not_exact():
    assert Reading.from_samples([1.0] * 9, resolution=0.1).u_random == pytest.approx(0.1 / 12**0.5)


def test_a_power_from_two_noisy_biased_meters_is_covered():
    rng = np.random.default_rng(0)

    def measured(value, noise, accuracy):
        samples = value + rng.uniform(-accuracy, accuracy) + rng.normal(0, noise, 4)
        return Reading.from_samples(samples, accuracy=accuracy)

    intervals = [(measured(3.3, 0.02, 0.01) * measured(0.1, 0.002, 0.001)).interval() for _ in range(500)]
    assert 0.92 < np.mean([low < 0.33 < high for low, high in intervals]) < 0.98


def test_uncertainty_propagates_through_arithmetic():
    a, b = Reading(10, 0.3, 0.6), Reading(5, 0.2, 0.4)
    assert ((a / b).value, (a / b).u_random, (a * b).u_systematic) == pytest.approx((2, 0.1, 5))
    assert ((a - b).value, (a - b).u_random) == pytest.approx((5, math.hypot(0.3, 0.2)))
    assert (1 - 2 * a, (10 / b).u_random) == (Reading(-19, 0.6, 1.2), pytest.approx(0.08))


def test_the_risks_of_all_a_runs_checks_sum_to_its_budget():
    checks = [1, 3, 40]
    assert sum(count * (1 - confidence_for(3, count, budget=0.02)) for count in checks) == pytest.approx(0.02)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Reading(math.nan),
        lambda: Reading(1, -0.1),
        lambda: Reading.from_samples([1]),
        lambda: Reading.from_samples([1, math.inf]),
        lambda: Reading(1).interval(95),
    ],
)
def test_an_impossible_reading_is_refused(make):
    with pytest.raises(InputError):
        make()

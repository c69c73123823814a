import pytest

from harness.runs.pace import Pace, about


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def paced(forecast_s, *done, **options):
    clock = Clock()
    return Pace(forecast_s, done, clock=clock, **options), clock


def test_the_share_goes_by_time_and_counts_what_a_resumed_run_has_done():
    pace, _ = paced({"quick": 10, "soak": 80, "last": 10}, "quick")
    assert (pace.share, pace.left_s) == pytest.approx((0.1, 90))


def test_a_long_test_counts_down_but_never_into_the_time_of_the_next():
    pace, clock = paced({"soak": 3000, "last": 1000})
    pace.begin_test("soak")
    clock.now = 2000
    assert (pace.share, pace.left_s) == pytest.approx((0.5, 2000))
    clock.now = 9000
    assert (pace.share, pace.left_s) == pytest.approx((0.75, 1000))


def test_one_slow_first_test_does_not_multiply_the_night_but_a_slow_half_does():
    pace, clock = paced({"first": 1, "half": 10_000, "rest": 10_000})
    clock.now = 5
    pace.end_test("first")
    assert pace.left_s == pytest.approx(20_000, rel=0.01)
    clock.now = 20_000
    pace.end_test("half")
    assert pace.left_s == pytest.approx(20_000, rel=0.05)


def test_skipped_tests_leave_the_pace_alone_and_a_virtual_rack_sets_its_own():
    pace, clock = paced(dict.fromkeys("abcd", 600), is_real_time=False)
    clock.now = 2
    pace.end_test("a")
    pace.end_test("b", was_skipped=True)
    clock.now = 3
    pace.end_test("a")
    assert (pace.share, pace.left_s) == pytest.approx((0.5, 4))


def test_a_time_is_rounded_to_what_a_reader_needs():
    assert [about(seconds) for seconds in (40, 3570, 12_000)] == ["40 s", "1 h 0 min", "3 h 20 min"]

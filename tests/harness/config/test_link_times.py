import pytest
from pydantic import ValidationError

from harness.config.link_spec import LinkSpec
from harness.measure.time_limits import check_limit_s, limit_s


def link(rate="1 Hz", **keys):
    return LinkSpec.model_validate({"frequency": "868 MHz", "packet_rate": rate, **keys})


@pytest.mark.parametrize(
    ("spec", "packets"),
    [
        (link("20 Hz"), (100, 200)),
        (link("1 Hz"), (5, 10)),
        (link("0.1 Hz"), (1, 10)),
        (link("1 Hz", holds_lock=True), (100, 200)),
        (link("1 Hz", settle_packets=100, lock_packets=3), (100, 3)),
    ],
)
def test_a_slow_link_settles_and_locks_in_seconds_unless_its_profile_says_otherwise(spec, packets):
    assert (spec.settle_packets, spec.lock_packets) == packets


def test_a_profile_changes_the_time_limit_of_one_depth():
    spec = link(max_time={"smoke": "2 min"})
    assert limit_s(spec, "smoke") == limit_s(spec, "smoke", has_plates=True) == 120
    assert limit_s(spec, "nightly") == 7200


def test_at_smoke_a_curve_a_search_and_its_second_look_take_half_an_hour_at_most():
    assert 3 * limit_s(link(), "smoke") == 9 * limit_s(link(), "smoke", has_plates=True) == 1800
    assert 4 * check_limit_s(link(), "smoke") == 600


def test_a_default_limit_gives_way_to_the_least_time():
    assert limit_s(link(min_time="20 min"), "smoke") > 1200


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"min_time": "-1 s"}, "min_time"),
        ({"batch_time": "-1 s"}, "batch_time"),
        ({"wander": "-0.1 dB"}, "wander"),
        ({"wander": "10 dB"}, "wander"),
        ({"max_time": {"smoke": "0 s"}}, "max_time"),
        ({"max_time": {"smok": "1 h"}}, "smoke"),
        ({"max_time": {"smoke": "5 s"}}, r"max_time.smoke \(5 s\) is too short"),
        ({"max_time": {"full": "1 min"}, "min_time": "2 min"}, "less than min_time"),
    ],
)
def test_an_impossible_time_or_wander_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        link(**keys)

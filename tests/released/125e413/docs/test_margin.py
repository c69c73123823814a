import pytest

from harness import measure_error_rate


@pytest.mark.anechoic
def test_margin(link, attenuator, record):
    """With 10 dB of attenuation, under 1 % of packets are lost."""
    attenuator.set(10)
    rate = measure_error_rate(link.count_errors, limit=0.01, confidence=record.confidence())
    record("loss_with_margin", rate, unit="1", limits=(None, 0.01), attenuation_db=10)

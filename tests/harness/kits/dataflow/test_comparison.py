from dataclasses import replace

import pytest

from harness.kits.dataflow.comparison import compare, model_printout, weakest_point
from harness.kits.dataflow.formats.design_file import load_design
from harness.kits.dataflow.model.design import make_design


def rescaled(design, queue, scale):
    return make_design(design.graph.with_scale(queue, scale))


def test_a_faultless_target_has_no_mismatch_and_the_models_snr(am):
    found = compare(am, 500, model_printout(am, 500))
    assert (found.samples, found.mismatches, found.difference) == (500, 0, None)
    assert found.snr_db == found.model_snr_db > 100


@pytest.mark.parametrize("graph", ["am", "multirate"])
@pytest.mark.parametrize("step", [-1, 1])
def test_any_wrong_scale_on_the_target_is_named(shipped, graph, step):
    design = load_design(shipped / f"{graph}.xml")
    for queue in design.graph.queues:
        found = compare(design, 200, model_printout(rescaled(design, queue.name, queue.scale + step), 200))
        assert found.difference.startswith(
            f"queue {queue.name!r} has scale {queue.scale + step} on the target"
        )


def test_a_lost_bit_that_no_printed_word_shows_is_still_a_difference(am):
    found = compare(am, 500, model_printout(rescaled(am, "modulated", 2), 500))
    assert found.mismatches == 0
    assert "'modulated'" in found.difference


def test_a_wrong_attribute_on_the_target_is_traced_to_its_converter(am, shipped, tmp_path):
    (tmp_path / "am.xml").write_text(
        (shipped / "am.xml").read_text().replace('"oscillator" type', '"oscillator" phase="5" type')
    )
    found = compare(am, 500, model_printout(load_design(tmp_path / "am.xml"), 500))
    assert found.mismatches > 490
    assert found.snr_db < 60
    assert (
        found.difference
        == "queue 'rx-carrier' is the first that differs from the model: check converter 'oscillator'"
    )


def test_one_wrong_bit_and_each_missing_word_are_mismatches(am):
    printout = model_printout(am, 500)
    words = printout.words[0][:-2].copy()
    words[100] ^= 1
    found = compare(am, 500, replace(printout, words=[words]))
    assert found.mismatches == 3
    assert "as they are printed" in found.difference


@pytest.mark.parametrize("graph", ["am", "multirate"])
@pytest.mark.parametrize("step", [-3, 12])
def test_any_wrong_scale_in_the_design_is_its_weakest_point(shipped, graph, step):
    design = load_design(shipped / f"{graph}.xml")
    for queue in design.graph.queues:
        assert f"queue {queue.name!r}" in weakest_point(rescaled(design, queue.name, queue.scale + step), 500)

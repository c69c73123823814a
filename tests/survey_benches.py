"""One virtual rack for a whole module of the survey's tests."""

from contextlib import closing, contextmanager

from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.config.survey_spec import SurveySpec
from harness.virtual import serve


@contextmanager
def powered(platform, *faults):
    with serve.virtual_rack(1, faults, [platform]) as rack:
        rack.write_bench(rack.folder / "bench.toml")
        with closing(Bench(read_plan(rack.folder / "bench.toml"))) as bench:
            bench.plan.refuse_problems()
            assert not (bench.identify_instruments() or bench.take_over() or bench.power_up([platform]))
            yield bench.duts[platform], rack


def resurveyed(spec, keys):
    """The DUT's spec, with these keys in its table `survey`."""
    survey = SurveySpec.model_validate(spec.survey.model_dump(by_alias=True) | keys)
    return spec.model_copy(update={"survey": survey})

"""What the parts of the plugin share through pytest's stashes."""

from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from harness.config.axis_names import AxisValues
    from harness.plugin.operator import Operator
    from harness.runs.recorder import Recorder
    from harness.runs.run import RackRun
    from harness.runs.source import BenchSource

# In the config's stash
SOURCE: "pytest.StashKey[BenchSource]" = pytest.StashKey()
OPERATOR: "pytest.StashKey[Operator]" = pytest.StashKey()
RUN: "pytest.StashKey[RackRun]" = pytest.StashKey()
CAMPAIGN_TESTS = pytest.StashKey[int]()  # how many tests share the run's false-alarm budget
ONLY_PLANNING = pytest.StashKey[bool]()  # `radiorack plan` cannot know whether a person will be there

# In a test's stash
RECORDER: "pytest.StashKey[Recorder]" = pytest.StashKey()
CORNER: "pytest.StashKey[AxisValues]" = pytest.StashKey()  # only in a test that was copied for its corner
BASE_ID = pytest.StashKey[str]()  # that test's id without the corner

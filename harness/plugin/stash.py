"""What the parts of the plugin share through pytest's stashes."""

from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from harness.config.axis_names import AxisValues
    from harness.runs.recorder import Recorder
    from harness.runs.run import RackRun

RUN: "pytest.StashKey[RackRun]" = pytest.StashKey()
CAMPAIGN_TESTS = pytest.StashKey[int]()  # how many share the run's false-alarm budget
CORNER: "pytest.StashKey[AxisValues]" = pytest.StashKey()  # of a test that is one of several
BASE_ID = pytest.StashKey[str]()  # its id without the corner
ONLY_PLANNING = pytest.StashKey[
    bool
]()  # for radiorack plan, which cannot know whether a person will be there
RECORDER: "pytest.StashKey[Recorder]" = pytest.StashKey()  # each test has its own

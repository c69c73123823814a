"""What the parts of the plugin share through pytest's stashes."""

from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from harness.runs.recorder import Recorder
    from harness.runs.run import RackRun

RUN: "pytest.StashKey[RackRun]" = pytest.StashKey()
CAMPAIGN_TESTS = pytest.StashKey[int]()  # how many share the run's false-alarm budget
RECORDER: "pytest.StashKey[Recorder]" = pytest.StashKey()  # each test has its own

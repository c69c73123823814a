"""The lines of a wire log that say where each test begins and ends. A run writes them, and the site reads them."""

RUN_MARK = "run"  # in the place of a device's name
TEST_BEGINS = "test begins:"  # then its id
TEST_ENDS = "test ends:"  # then its result

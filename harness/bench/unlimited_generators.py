"""The warning for a generator whose level nothing limits."""

from harness.config.generator_limit import KEY, is_generator
from harness.config.plan import BenchPlan


def unlimited_generators(plan: BenchPlan) -> list[str]:
    """A route's `rx_max_input` is only quoted, since nothing says what lies between generator and receiver."""
    inputs = [(dut.spec.route.rx_max_input_dbm, name) for name, dut in plan.duts.items() if dut.spec.route]
    weakest = " The receiver of {1} takes {0:g} dBm.".format(*min(inputs)) if inputs else ""
    return [
        f"instruments.{name}: nothing limits this generator's level.{weakest} "
        f'State what its load takes, such as {KEY} = "0 dBm" or "1.5 V".'
        for name, instrument in plan.instruments.items()
        if is_generator(instrument.driver)
        if not instrument.limits and KEY not in plan.spec.instruments[name]
    ]

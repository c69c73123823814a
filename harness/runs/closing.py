"""A run's last steps: the last proof of each path, and the notes on what is left undone."""

from contextlib import suppress
from typing import TYPE_CHECKING

from harness.errors import DutError, RackError, Unavailable
from harness.measure.path_faults import PathFault
from harness.results.run import INTERRUPTED, Outcome

if TYPE_CHECKING:
    from harness.runs.run import RackRun

PLATE_LEFT = "A plate may still be in the chamber. Take it out: an unattended run would not know."
UNPROVED = "The run ended before it could prove these paths again:"
NOT_RUN = "Tests of this run that have not run:"
ENDED_BY_RESUME = (UNPROVED, NOT_RUN)  # how the notes begin that --resume takes back


def prove_at_the_end(run: "RackRun") -> list[str]:
    """Proves each path that figures still rest on, and returns the faults. Raises RackError if it cannot."""
    faults = []
    run.forget_own_commands()
    for name in run.bench.duts:
        try:
            if run.trust.has_been_used(name) or run.trust.has_unproved_figures(name):
                run.trust.hand_over(f"duts.{name}.route")
                run.walk.return_to_first(run.bench.duts[name])
                run.routed_link(run.ready_dut(name)).check_path()
        except PathFault as fault:
            faults.append(str(fault))
            run.ledger.warn(str(fault))
        except (Unavailable, DutError) as error:
            run.ledger.warn(f"{name}: its path was not proved at the end of the run. {error}")
        except RackError as error:
            raise RackError(f"{name}: its path could not be proved at the end of the run. {error}") from None
    return faults


def end_interrupted_test(run: "RackRun") -> None:
    """Gives the running test its outcome, if the stop came between its phases or it would not stop."""
    if run.ledger.test:
        test, campaign, dut = run.ledger.test
        outcome = Outcome(
            run=run.ledger.run.id,
            test=test,
            platform=dut.platform if dut else None,
            campaign=campaign,
            result="error",
            message=" ".join([INTERRUPTED, *run.troubles[:1]]),
        )
        with suppress(RackError):
            run.ledger.end_test(outcome)


def what_is_left(run: "RackRun") -> list[str]:
    """Notes on what the run leaves behind, such as a plate in the chamber or tests that did not run."""
    notes = [PLATE_LEFT] if run.bench.chamber.may_hold_plate else []
    notes += run.walk.notes()
    unproved = [name for name in run.bench.duts if run.trust.has_unproved_figures(name)]
    if unproved and not run.completed:
        notes.append(f"{UNPROVED} {', '.join(unproved)}.")
    if run.completed and (remaining := run.agenda.remaining()):
        notes.append(f"{NOT_RUN} {len(remaining)}, such as {remaining[0]}.")
    return notes

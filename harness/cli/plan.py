"""radiorack plan"""

from typing import Annotated

import typer

from harness.cli.store_options import AsJson


def plan(
    options: Annotated[
        list[str] | None, typer.Argument(help="The options that you would give pytest.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List a run's corners and the time that they will take. It takes pytest's options, and touches no device."""
    from harness.plugin import preview

    itinerary = preview.plan_run(options or [])
    print(preview.as_json(itinerary) if as_json else "\n".join(preview.as_lines(itinerary)))


plan.context_settings = {"ignore_unknown_options": True}  # type: ignore[attr-defined]

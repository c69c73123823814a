"""radiorack plan"""

from typing import Annotated

import typer


def plan(
    options: Annotated[list[str] | None, typer.Argument(help="As for pytest.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
) -> None:
    """List a run's corners and the time that they will take. It takes pytest's options, and touches no device."""
    from harness.night import preview

    itinerary = preview.plan_run(options or [])
    print(preview.as_json(itinerary) if as_json else "\n".join(preview.as_lines(itinerary)))


plan.context_settings = {"ignore_unknown_options": True}  # type: ignore[attr-defined]

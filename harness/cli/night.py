"""radiorack night"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option


def night(
    bench: Annotated[Path | None, Option(metavar="FILE", help="The bench file. Default: bench.toml.")] = None,
    results: Annotated[Path, Option(metavar="DIR", help="The results folder.")] = Path("results"),
    store: Annotated[
        str | None, Option(metavar="URL", envvar="RADIORACK_STORE", help="A database in place of results.db.")
    ] = None,
    allow_simulated: Annotated[bool, Option("--allow-simulated", help="Run on virtual devices too.")] = False,
    flash: Annotated[bool, Option("--flash", help="First run each board's flash command.")] = False,
    budget: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help='How long the night may take, such as "6 h". The most important tests run first.',
        ),
    ] = None,
    wait: Annotated[str, Option(metavar="TIME", help="How long to wait for a busy bench.")] = "0 s",
    site: Annotated[
        Path | None, Option(metavar="DIR", help="Where to publish. Default: RESULTS/site.")
    ] = None,
    keep_days: Annotated[
        int, Option(min=0, metavar="N", help="For how many days captures and wire logs are kept.")
    ] = 30,
    webhook: Annotated[
        str | None,
        Option(
            metavar="URL",
            envvar="RADIORACK_WEBHOOK",
            help="Where to post a message when a night has trouble or a figure changes.",
        ),
    ] = None,
    webhook_format: Annotated[
        str,
        Option(
            metavar="json|slack|teams|discord|mattermost",
            envvar="RADIORACK_WEBHOOK_FORMAT",
            help="The service that the webhook belongs to.",
        ),
    ] = "json",
    try_webhook: Annotated[
        bool, Option("--try-webhook", help="Only send a test message to the webhook. Nothing is measured.")
    ] = False,
    reserve: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Take a rack with this tag from labgrid. Repeatable."),
    ] = None,
    benches: Annotated[
        Path,
        Option(metavar="DIR", help="The folder with a bench file PLACE.toml for each of labgrid's places."),
    ] = Path("benches"),
    labgrid_client: Annotated[
        str, Option(metavar="PROGRAM", envvar="RADIORACK_LABGRID", help="The labgrid client to run.")
    ] = "labgrid-client",
    markers: Annotated[str | None, Option("-m", metavar="MARKERS", help="As for pytest.")] = None,
    keywords: Annotated[str | None, Option("-k", metavar="WORDS", help="As for pytest.")] = None,
    platform: Annotated[list[str] | None, Option(metavar="NAME", help="As for pytest.")] = None,
    depth: Annotated[str | None, Option(metavar="smoke|nightly|full", help="As for pytest.")] = None,
    rule: Annotated[str | None, Option(metavar="proven|guarded|simple", help="As for pytest.")] = None,
    fault: Annotated[list[str] | None, Option(metavar="NAME[=VALUE]", help="As for pytest.")] = None,
    vary: Annotated[list[str] | None, Option(metavar="NAME=V1,V2", help="As for pytest.")] = None,
    matrix: Annotated[str | None, Option(metavar="full|one-at-a-time", help="As for pytest.")] = None,
    serial: Annotated[str | None, Option(metavar="TEXT", help="As for pytest.")] = None,
    seed: Annotated[int | None, Option(min=0, help="As for pytest.")] = None,
    resume: Annotated[bool, Option("--resume", help="As for pytest.")] = False,
) -> None:
    """Run the whole nightly job. Exit 1 means that a DUT failed, and 3 a rack error or nothing measured."""
    from harness.errors import InputError
    from harness.night.delivery import Webhook
    from harness.night.job import Night, refusal_published, run_night
    from harness.night.labgrid import Lab
    from harness.night.webhook import send_trial
    from harness.stats.verdict import parse_rule

    if try_webhook:
        if not webhook:
            raise InputError("--try-webhook: give its address with --webhook, or in RADIORACK_WEBHOOK.")
        send_trial(Webhook(webhook, webhook_format))
        typer.echo("The test message was delivered.")
        return
    site = site or results / "site"
    with refusal_published(results, site):
        hook = Webhook(webhook, webhook_format) if webhook else None
    with refusal_published(results, site, hook):
        if reserve and bench:
            raise InputError("--reserve chooses the bench file, so --bench cannot be given with it.")
        budget_s = None if budget is None else _seconds("--budget", budget)
        wait_s = _seconds("--wait", wait)
        rule = None if rule is None else parse_rule(rule, "--rule")
    flags = {"--require-hardware": not allow_simulated, "--flash": flash, "--resume": resume}
    arguments = [flag for flag, given in flags.items() if given]
    values = [("-m", markers), ("-k", keywords), ("--depth", depth), ("--rule", rule), ("--seed", seed)]
    values += [("--platform", name) for name in platform or []] + [("--fault", name) for name in fault or []]
    values += [("--vary", axis) for axis in vary or []] + [("--matrix", matrix), ("--serial", serial)]
    arguments += [f"{flag}={value}" for flag, value in values if value is not None]
    job = Night(
        pytest_arguments=arguments,
        bench=bench,
        results=results,
        store=store,
        site=site,
        keep_days=keep_days,
        budget_s=budget_s,
        wait_s=wait_s,
        webhook=hook,
        lab=Lab(labgrid_client, reserve, benches) if reserve else None,
    )
    raise typer.Exit(run_night(job))


def _seconds(option: str, written: str) -> float:
    from harness.errors import InputError
    from harness.formats.quantities import parse_quantity

    try:
        if (seconds := parse_quantity(written, "s")) >= 0:
            return seconds
    except ValueError:
        pass
    raise InputError(
        f'{option} {written}: this is not a length of time. Write it as "90 s", "30 min" or "6 h".'
    )

"""The radiorack command. Subcommands arrive through entry points and load only when called."""

import os
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from harness import registry
from harness.collector import spare_the_collector
from harness.errors import DutError, InputError, RackError
from harness.formats.terminal_text import spell_out_missing_symbols


class LazyCommands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(registry.installed("commands"))

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in registry.installed("commands"):
            return None
        target = registry.load("commands", cmd_name)
        holder = typer.Typer(add_completion=False)
        if isinstance(target, typer.Typer):
            holder.add_typer(target, name=cmd_name)
        else:
            holder.command(cmd_name, context_settings=getattr(target, "context_settings", None))(target)
        return typer.main.get_group(holder).commands[cmd_name]


app = typer.Typer(
    cls=LazyCommands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"radiorack {version('radiorack')}")
        raise typer.Exit


@app.callback()
def radiorack(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """A hardware-in-the-loop test harness for radios. Exit 0: fine. 1: a check failed. 2: bad input."""


def main() -> None:
    spare_the_collector()
    spell_out_missing_symbols()
    try:
        app(prog_name="radiorack")
    except BrokenPipeError:  # the reader of a pipe has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except InputError as error:
        _stop(str(error), 2)
    except (RackError, DutError) as error:
        _stop(str(error), 1)
    except OSError as error:
        _stop(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)


def _stop(message: str, code: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(code)


if __name__ == "__main__":
    main()

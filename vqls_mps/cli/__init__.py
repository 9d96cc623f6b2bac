"""The `vqls` command: it parses, calls the library and prints."""

import os
import sys
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NoReturn

import click

from .. import __version__
from ..base.errors import InputError, VQLSError
from ..io.own_files import own_file

#: With their lines of the help, which then need not import the library.
_OWN = {
    "show": "Summarise, plot and export a saved solution.",
    "solve": "Solve one system and certify the result.",
    "validate": "Compare the exact engines with Quil programs.",
}


def _wrong_files(name: str, command: click.Command, words: list[str]) -> list[str]:
    """A hint for each argument that is a file of ours for some other command."""
    values = command.make_parser(click.Context(command)).parse_args(words)[0]
    given = [values.get(str(p.name)) for p in command.params if isinstance(p, click.Argument)]
    paths = [path for one in given for path in (one if isinstance(one, tuple) else [one])]
    kinds = {path: own_file(path) for path in paths if isinstance(path, str)}
    return [kind.hint(path) for path, kind in kinds.items() if kind and name not in kind.commands]


class _Commands(click.Group):
    """Loads a command when it is needed. Other packages add theirs as entry points."""

    def _entries(self) -> dict[str, metadata.EntryPoint]:
        group = "vqls_mps.commands"
        found = {entry.name: entry for entry in metadata.entry_points(group=group)}
        own = {name: f"{__name__}.{name}:{name}" for name in _OWN}
        return found | {name: metadata.EntryPoint(name, at, group) for name, at in own.items()}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(self._entries())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        entry = self._entries().get(cmd_name)
        return None if entry is None else entry.load()

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, words = super().resolve_command(ctx, args)
        ctx.meta[__name__] = name, command, list(words)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command. If it was given another's file, that is the cause to name."""
        try:
            return super().invoke(ctx)
        except (InputError, click.MissingParameter):
            if hints := _wrong_files(*ctx.meta[__name__]):
                raise InputError(hints[0]) from None
            raise

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        commands = {
            name: click.Command(name, help=_OWN[name]) if name in _OWN else entry.load()
            for name, entry in self._entries().items()
        }
        click.Group(commands=commands).format_commands(ctx, formatter)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="vqls")
def vqls() -> None:
    """Solve, certify and study linear systems with the Variational Quantum Linear Solver."""


def _fail(message: str, code: int = 2) -> NoReturn:
    click.echo(f"Error: {' '.join(message.split())}", err=True)
    sys.exit(code)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and turn each expected failure into one line and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal without Greek letters must not lose a run
            stream.reconfigure(errors="replace")
    try:
        sys.exit(vqls.main(arguments, prog_name="vqls", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        sys.exit(2)
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        _fail(
            error.format_message() + (f" See '{context.command_path} --help'." if context else "")
        )
    except click.Abort:
        _fail("Interrupted.", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except VQLSError as error:
        _fail(str(error))

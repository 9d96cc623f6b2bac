"""The flag that loads a user's code. Importing this loads only click."""

import contextlib
import sys
from collections.abc import Callable

import click


def _load(context: click.Context, parameter: click.Parameter, plugins: tuple[str, ...]) -> None:
    context.meta[__name__] = plugins
    for plugin in plugins:
        from ..options import load_plugin

        with contextlib.redirect_stdout(sys.stderr):  # stdout is for the result alone
            load_plugin(plugin)


def loaded_plugins(context: click.Context) -> tuple[str, ...]:
    """What the command was given as --plugin."""
    return context.meta.get(__name__, ())


def plugin_option(command: Callable) -> Callable:
    """Give a click command the flag --plugin, which takes effect before the command runs.

    Args:
        command: The command's function.
    """
    return click.option(
        "--plugin",
        metavar="FILE_OR_MODULE",
        multiple=True,
        is_eager=True,
        expose_value=False,
        callback=_load,
        help="Run this code, which registers problems, ansätze or optimisers; may be repeated.",
    )(command)

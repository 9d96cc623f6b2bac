"""MkDocs hooks: the README as the home page, the examples' sources, and the reference."""

import importlib
import re
from pathlib import Path
from typing import Any

import click
from mkdocs.structure.files import File, Files

from vqls_mps.cli import vqls

ROOT = Path(__file__).parents[2]


def on_files(files: Files, config: Any) -> Files:
    text = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def _members(found: re.Match) -> str:
    names = sorted(importlib.import_module(found[1]).__all__, key=str.lower)
    return "\n\n".join(f"::: {found[1]}.{name}" for name in names if not name.startswith("_"))


def _help(_: re.Match) -> str:
    parent, parts = click.Context(vqls, info_name="vqls", terminal_width=78), []
    for name in vqls.list_commands(parent):
        command = vqls.get_command(parent, name)
        assert command is not None
        text = command.get_help(click.Context(command, parent, name))
        parts.append(f"## vqls {name}\n\n```text\n{text}\n```")
    return "\n\n".join(parts)


def _docstring(found: re.Match) -> str:
    """A module's, without the line that says what the module is."""
    return str(importlib.import_module(found[1]).__doc__).partition("\n\n")[2]


def _example(found: re.Match) -> str:
    title, name = found.groups()
    source = (ROOT / "examples" / f"{name}.py").read_text(encoding="utf-8")
    picture = f"![{title}](figures/example-{name}.png)"
    return f"## {title}\n\n{picture}\n\n`examples/{name}.py`:\n\n```python\n{source}```\n"


def on_page_markdown(markdown: str, **_: Any) -> str:
    for pattern, make in (
        (r"<!-- members: (\S+) -->", _members),
        (r"<!-- help -->", _help),
        (r"<!-- docstring: (\S+) -->", _docstring),
        (r"- \[(.*)]\(\.\./examples/(\w+)\.py\)", _example),
    ):
        markdown = re.sub(pattern, make, markdown)
    return markdown.replace("](../README.md)", "](index.md)")

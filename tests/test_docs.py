"""Runs the examples of each page in order, in one scratch folder and one namespace.

It runs `python` blocks, and the `$ vqls` lines of `console` blocks. A `toml` or `text` block
that opens with `# name.ext` is written to that file. `sh` and `py` blocks are not run.
"""

import re
import shlex
from pathlib import Path

import pytest

import scaling_studies
import vqls_mps

from .commands import run_here

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def has_examples(page):
    return any(kind in ("python", "console") for kind, _ in BLOCK.findall(page.read_text()))


def run_line(line):
    words = shlex.split(line, comments=True)
    target = None
    if ">" in words:
        *words, _, target = words
    result = run_here(*words)
    assert result.code == 0, f"vqls {line}\n{result.out}\n{result.err}"
    if target:
        Path(target).write_text(result.out)


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.stem)
def test_examples_run(page, own_plugins, monkeypatch):
    if page.stem == "rigetti":
        pytest.importorskip("pyquil")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "example"}
    for kind, code in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif kind == "console":
            for line in re.findall(r"^\$ vqls (.*)", code.replace("\\\n", " "), re.M):
                run_line(line)
        elif kind in ("toml", "text") and (named := re.match(r"# ([\w-]+\.\w+)\b.*\n", code)):
            Path(named[1]).write_text(code if kind == "toml" else code[named.end() :])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), f"{page.name} links to {name}"
        assert not anchor or anchor in anchors(target), f"{page.name} links to {name}#{anchor}"


def undocumented(names):
    text = "".join(page.read_text() for page in PAGES)
    return [name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", text)]


@pytest.mark.parametrize("package", [vqls_mps, scaling_studies], ids=lambda p: p.__name__)
def test_every_public_name_is_documented(package):
    assert not undocumented(name for name in package.__all__ if not name.startswith("_"))


@pytest.mark.parametrize(
    "command",
    ["solve", "show", "validate", "sweep", "status", "export", "merge", "plot", "reproduce"],
)
def test_every_option_is_documented(command):
    options = re.findall(r"^  (?:-\w, )?(--\w[\w-]+)", run_here(command, "--help").out, re.M)
    assert options and not undocumented(options)

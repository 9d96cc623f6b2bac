"""Runs the examples of a page in order, in the working folder and in one namespace.

It runs `python` blocks, the `$ vqls` lines of `console` blocks, and the README's commands.
A `toml`, `text` or `py` block that opens with `# name.ext` is written to that file.
"""

import re
import shlex
from pathlib import Path

from .commands import run_here

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
CLAIMS = re.compile(r"(?<=<!-- claims -->\n).*(?=<!-- end of claims -->)", re.S)


def linked_claims(folder):
    """The table that `vqls reproduce all` wrote there, as the manual has it."""
    return "\n" + (folder / "claims.md").read_text("utf-8").replace("](", "](figures/") + "\n"


def run_line(line):
    result = run_here(*shlex.split(line, comments=True))
    assert result.code == ("# exits with 1" in line), f"vqls {line}\n{result.out}\n{result.err}"


def run_page(page):
    namespace = {"__name__": "example"}
    for kind, code in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif kind == "console":
            for line in re.findall(r"^\$ vqls (.*)", code, re.M):
                run_line(line)
        elif kind == "sh" and page.name == "README.md":
            for line in re.findall(r"^vqls (.*)", code, re.M):
                run_line(line.replace("reproduce all", "reproduce fig8"))  # another test draws all
        elif named := re.match(r"# ([\w-]+\.\w+)\n", code):
            Path(named[1]).write_text(code[named.end() :], "utf-8")

"""Redraws the manual's pictures and its table of claims: `make figures`."""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.commands import run_here
from tests.pages import CLAIMS, EXAMPLES, ROOT, linked_claims, run_page

FIGURES = ROOT / "docs" / "figures"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        assert run_here("reproduce", "all", "--from-data", "-o", "paper").code == 0
        page, table = ROOT / "docs" / "reproduction.md", linked_claims(Path("paper"))
        page.write_text(CLAIMS.sub(lambda _: table, page.read_text("utf-8")), "utf-8")
        pages = page.read_text("utf-8") + (ROOT / "README.md").read_text("utf-8")
        pictures = {name: f"paper/{name}" for name in re.findall(r"figures/([\w-]+\.png)", pages)}

        run_page(ROOT / "docs" / "tutorial.md")
        pictures |= {f"tutorial-{path.name}": path.name for path in Path().glob("*.png")}
        for script in EXAMPLES:
            subprocess.run([sys.executable, script], check=True)
            pictures[f"example-{script.stem}.png"] = f"{script.stem}.png"

        for old in FIGURES.iterdir():
            old.unlink()
        for name, source in pictures.items():
            shutil.copy(source, FIGURES / name)


if __name__ == "__main__":
    main()

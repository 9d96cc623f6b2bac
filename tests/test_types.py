"""What a type checker sees of the two packages."""

import ast
import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import scaling_studies
import vqls_mps

ROOT = Path(__file__).parent.parent
PROGRAM = """\
import scaling_studies as ss
import vqls_mps as vq

@vq.register_problem("xy")
def xy(n: int, kappa: float) -> vq.Problem:
    return vq.ising(n, kappa)

def descent(objective: vq.Objective, state: dict, rng: object, rate: float = 0.1) -> None:
    objective.iterate(state["theta"] - rate * objective.value_and_grad(state["theta"])[1])
    objective.valeu(state["theta"])  # attr-defined

bound: float = vq.solve(xy(4, 20), optimizer=descent, rate=0.3).epsilon_bound
ss.sweep(ss.Study(problem=xy, n=[4, 6], kappa=20), "r.h5").runs["n"]
vq.slove(xy(4, 20))  # attr-defined
vq.ising("fifty", 20)  # arg-type
xy("fifty", 20)  # arg-type
vq.solve(xy(4, 20), epsilon="small")  # arg-type
vq.solve(xy(4, 20)).certifeid  # attr-defined
vq.Settings(n=4, kappa=20).kapa  # attr-defined
ss.swep  # attr-defined
ss.LocalPool("two")  # arg-type
"""


@pytest.mark.parametrize("package", [vqls_mps, scaling_studies], ids=lambda p: p.__name__)
def test_a_checker_is_shown_the_names_that_python_finds(package):
    tree = ast.parse(Path(package.__file__).read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    assert {name.asname: node.module for node in imports for name in node.names} == package._HOMES
    assert all(getattr(package, name) is not None for name in package.__all__)


@pytest.mark.skipif(not importlib.util.find_spec("mypy"), reason="mypy is not installed")
def test_slips_fail_mypy_and_sound_code_passes(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    options = ["--follow-imports=silent", "--no-site-packages", "--ignore-missing-imports"]
    result = subprocess.run(
        [sys.executable, "-m", "mypy", *options, "program.py"],
        capture_output=True,
        text=True,
        check=False,
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(ROOT)},
    )
    found = re.findall(r"^program.py:(\d+): error: .*\[([\w-]+)\]$", result.stdout, re.M)
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert found == [(str(k), line.split("# ")[1]) for k, line in lines if "# " in line]

"""The package as users get it: built, installed elsewhere, and run outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ["pyproject.toml", "setup.cfg", "README.md", "LICENSE"]
SOURCES += ["vqls_mps", "scaling_studies", "data"]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def install(source, target):
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", target, source)


def installed(site, *arguments, **variables):
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(site), **variables}
    return run(sys.executable, *arguments, env=env, cwd=site.parent)


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    copy.mkdir()
    for path in (ROOT / name for name in SOURCES):
        if path.is_dir():
            shutil.copytree(path, copy / path.name, ignore=shutil.ignore_patterns("__pycache__"))
        elif path.exists():
            shutil.copy(path, copy)
    return copy


def test_a_wheel_runs_where_nothing_is_writable(source, tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", source)
    site, blocked = tmp_path / "site", tmp_path / "a-file"
    install(next(tmp_path.glob("dist/*.whl")), site)
    # Permissions do not bind root, so a file stands wherever a cache folder would go.
    for path in [blocked, *(init.with_name("__pycache__") for init in site.rglob("__init__.py"))]:
        path.touch()
    solve = "solve ising -n 4 --kappa 5 --optimizer line-search --epsilon 0.1 --json"
    home = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    result = installed(site, site / "bin" / "vqls", *solve.split(), **home)
    assert json.loads(result.stdout)["certified"]
    assert "Compiling" in result.stderr and "NUMBA_CACHE_DIR" in result.stderr


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_installs_every_module(source, tmp_path):
    identity = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *arguments, cwd=source)
    site = tmp_path / "site"
    install(f"git+{source.as_uri()}", site)
    for package in ("vqls_mps", "scaling_studies"):
        wanted = {path.relative_to(source) for path in (source / package).rglob("*.*")}
        assert wanted <= {path.relative_to(site) for path in site.rglob("*")}
    found = installed(site, "-c", "import vqls_mps; print(vqls_mps.__file__)")
    assert found.stdout.startswith(str(site))
    installed(site, site / "bin" / "vqls", "reproduce", "fig2", "--from-data", "-o", "figures")
    assert (tmp_path / "figures" / "fig2.png").exists()

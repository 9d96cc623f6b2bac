"""Installs the package in other ways than `make test` does, and runs `smoke.py` in each.

`lowest` takes the lowest version that pyproject.toml allows of every dependency and extra, on the
lowest Python. `newest` takes the newest Python here that numba runs on. `pennylane` puts it beside
PennyLane and OpenFermion, and runs their tests too. `pyquil` runs the adapter's tests on the newest
pyQuil, be it a release candidate. Name some of these to run those alone.
"""

import glob
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEWEST_FOR_PYQUIL = (3, 13)


def lower_bound(requirement: str) -> str:
    """The requirement, with its lower bound as the only version."""
    found = re.fullmatch(r"([^<>=;]*)>=([0-9a-z.]+)(?:,[^;]*)?(;.*)?", requirement)
    if not found:
        sys.exit(f"{requirement!r} in pyproject.toml has no lower bound.")
    return f"{found[1]}=={found[2]}{found[3] or ''}"


def pythons() -> dict[tuple[int, ...], str]:
    """The interpreters that the package allows, oldest first: those on PATH, and pyenv's."""
    folders = os.get_exec_path()
    if pyenv := shutil.which("pyenv"):
        root = subprocess.check_output([pyenv, "root"], text=True).strip()
        folders += glob.glob(os.path.join(root, "versions", "*", "bin"))
    named = (path for folder in folders for path in glob.glob(os.path.join(folder, "python3.*")))
    probe = "import ensurepip, sys; print(*sys.version_info[:2])"
    found: dict[tuple[int, ...], str] = {}
    for path in (sys.executable, *(p for p in named if re.search(r"python3\.[0-9]+$", p))):
        answer = subprocess.run([path, "-c", probe], capture_output=True, text=True, check=False)
        if answer.returncode == 0:  # a shim fails unless its version is selected
            found.setdefault(tuple(map(int, answer.stdout.split())), path)
    lowest = tuple(map(int, lower_bound(PROJECT["requires-python"])[2:].split(".")))
    return {version: path for version, path in sorted(found.items()) if version >= lowest}


def run(*command: str | Path, cwd: Path | None = None) -> str:
    """The command's output. If it fails, the error holds that."""
    merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(command, cwd=cwd, text=True, check=True, **merged).stdout


def has_numba(version: tuple[int, ...], scratch: Path) -> bool:
    """Whether numba has come out for that Python, which it does some months after the release."""
    name = ".".join(map(str, version))
    wheel = ["--no-deps", "--only-binary", ":all:", "--python-version", name, "--dest", scratch]
    try:
        run(sys.executable, "-m", "pip", "download", *wheel, "numba")
    except subprocess.CalledProcessError:
        print(f"Python {name} is left out: pip finds no numba for it.")
        return False
    return True


def own_tests(python: Path, folder: Path, files: list[str], *, may_skip: bool) -> str:
    """Run, on the installed package, tests that need other libraries than `make test` has."""
    shutil.copytree(ROOT / "tests", folder / "tests", ignore=shutil.ignore_patterns("__pycache__"))
    output = run(python, "-I", "-m", "pytest", "-q", "-ra", "-W", "error", *files, cwd=folder)
    summary = output.splitlines()[-1]
    if "passed" not in summary or ("skipped" in summary and not may_skip):
        raise subprocess.CalledProcessError(1, "pytest, which has skipped too much", output)
    return summary


def check(name: str, python: str, extras: list[str], beside: list[str], wheel: Path) -> bool:
    """Install the wheel in a fresh environment, and run the smoke test outside the clone."""
    folder = wheel.with_name(name)
    own, package = folder / "bin" / "python", f"{wheel}[{','.join(extras)}]".removesuffix("[]")
    try:
        run(python, "-m", "venv", folder)
        run(own, "-m", "pip", "install", "--no-compile", "--prefer-binary", package, *beside)
        print(f"{name}: {run(own, '-I', ROOT / '.ci' / 'smoke.py', name, *extras, cwd=folder)}")
        if "pennylane" in extras:
            files = [f"tests/frameworks/test_{part}.py" for part in ("pennylane", "openfermion")]
            print(f"{name}: {own_tests(own, folder, files, may_skip=False)}")
        if name == "pyquil":  # some of its tests need a real server
            print(f"{name}: {own_tests(own, folder, ['tests/rigetti'], may_skip=True)}")
    except subprocess.CalledProcessError as error:
        print(f"{name} FAILED. {error}\n{error.stdout}")
        return False
    return True


def main(names: list[str]) -> bool:
    found, extras = pythons(), ["cluster", "qiskit", "rigetti"]
    required = [r for extra in extras for r in PROJECT["optional-dependencies"][extra]]
    pins = [lower_bound(requirement) for requirement in PROJECT["dependencies"] + required]
    with tempfile.TemporaryDirectory() as scratch:
        newest = next(v for v in reversed(found) if has_numba(v, Path(scratch, "numba")))
        installs = {
            "lowest": (found[min(found)], extras, pins),
            "newest": (found[newest], ["cluster"], []),  # pyQuil lags behind Python
            "pennylane": (sys.executable, ["pennylane"], ["openfermion", "pytest", "hypothesis"]),
            "pyquil": (
                found[max(version for version in found if version <= NEWEST_FOR_PYQUIL)],
                ["rigetti"],
                ["pyquil>=5.0.0rc3", "pytest", "hypothesis"],
            ),
        }
        if unknown := set(names) - set(installs):
            sys.exit(f"There is no install {min(unknown)!r}. Choose from {', '.join(installs)}.")
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", scratch, ROOT)
        (wheel,) = Path(scratch).glob("*.whl")
        with ThreadPoolExecutor() as pool:
            jobs = [pool.submit(check, name, *installs[name], wheel) for name in names or installs]
        return all(job.result() for job in jobs)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))

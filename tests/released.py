"""Describes the public interface and the stored runs, in terms that every release understands.

Run on release 0.1, these functions gave `formats/interface-0.1.json` and the checkpoints beside it.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shutil

import click
import numpy as np

import scaling_studies as ss
import vqls_mps as vq
from vqls_mps import cli, rigetti

COMMANDS = ("solve", "validate", "sweep", "status", "export", "merge", "plot", "reproduce")
SAVED_AT = {"ising": 4, "matrix": 19, "general-b": 19, "unitary-sum": 3}

STUDIES = [
    "n = 4; kappa = 5",
    "n = 4; kappa = 5; coupling = 1; layers = 2; seed = 3; patience = 9; max_seconds = 5",
    "n = 4; kappa = 5; ansatz = 'growing'; cost = 'global'; init = 'random'; stop = 'residual'",
    "n = 4; kappa = 5; ansatz = 'growing'; layers = 2; optimizer = 'levenberg-marquardt'",
    "n = 4; kappa = 5; ansatz = ['tied', 'product', 'variable', 'complex-layered', 'qaoa']",
    "n = 4; kappa = 5; ansatz = 'qaoa'; driver = ['global', 'local']; driver_scale = 'kappa'",
    "n = 4; kappa = 5; engine = ['mps', 'statevector', 'autoray', 'pyquil']",
    "n = 4; kappa = 5; max_bond = 2; gradient = 'parameter-shift'; max_evaluations = 99",
    "n = 4; kappa = 5; optimizer = ['bfgs', 'BFGS', 'cobyla', 'SPSA', 'coordinate']",
    "problem = ['ising', 'poisson', 'random']; n = 4; kappa = 5; layers = 2",
    "problem = 'random'; n = 3; kappa = 5; instance = [0, 2]; probability = [0.5, 1]",
    "problem = 'poisson'; n = 5; kappa = 9; epsilon = [0.1, 0.2]; max_iterations = 7",
    "problem = ['a1', 'a3']; kappa = [1, 20]",
    "problem = 'a2'; n = 3; kappa = 20; layers = 1",
    "problem = ['hardware-1q-h', 'hardware-10q-scaled']",
    "problem = 'A.csv'",
    "problem = 'A.csv'; n = 2; rhs = 'b.csv'; sigma = 0.5; decimal = 'point'; layers = 3",
    "problem = 'A.csv'; decomposition = ['pauli', 'walk']; ansatz = 'layered'",
]


def solves():
    """The problem and the options of each stored checkpoint."""
    matrix = 2.5 * np.eye(7) - np.eye(7, k=1) - np.eye(7, k=-1)
    term = vq.Circuit(2, [vq.Gate("RY", 0, angle=0.3), vq.Gate("CNOT", 0, 1)])
    terms = vq.UnitarySum(2, [(1.0, "I"), (0.3, term), (0.2j, "H1")])
    return {
        "ising": (vq.ising(4, 10), {"optimizer": "lbfgs", "milestones": [0.1], "seed": 2}),
        "matrix": (vq.from_matrix(matrix, [0, 0, 3, 0, 0, 0, 0]), {"epsilon": 1e-6}),
        "general-b": (vq.from_matrix(matrix, [1, -2, 3, 0, 1, 4, -1]), {"epsilon": 1e-6}),
        "unitary-sum": (vq.Problem(terms), {"ansatz": vq.complex_layered_ansatz(2, 1)}),
    }


def _arguments(function):
    """Each as "name", "name=default" or, if it is keyword-only, "*name=default"."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    plain = (str, int, float, tuple, type(None))
    return [
        "*" * (p.kind == p.KEYWORD_ONLY)
        + p.name
        + (
            ""
            if p.default is p.empty
            else f"={p.default!r}"
            if isinstance(p.default, plain)
            else "=…"
        )
        for p in parameters
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) and not p.name.startswith("_")
    ]


def signatures():
    """The arguments of each public function, class and method. An attribute has none."""
    found = {}
    for package in (vq, rigetti, ss):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = _arguments(value)
            if inspect.isclass(value):
                inherited = {key for base in (Exception, float, tuple) for key in dir(base)}
                for key in sorted(set(dir(value)) - inherited):
                    if not key.startswith("_"):
                        found[f"{path}.{key}"] = _arguments(getattr(value, key))
                if dataclasses.is_dataclass(value):
                    names = [field.name for field in dataclasses.fields(value)]
                    found |= {f"{path}.{key}": [] for key in names if not key.startswith("_")}
    return found


def flags():
    """The flags of each command. One that takes a value ends in "="."""
    context = click.Context(cli.vqls)
    return {
        name: [
            flag + "=" * (not option.is_flag)
            for option in cli.vqls.get_command(context, name).get_params(context)
            if isinstance(option, click.Option)
            for flag in option.opts
        ]
        for name in COMMANDS
    }


def _output(line):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.suppress(SystemExit):
        cli.main(line.split())
    return out.getvalue()


def _paths(value, prefix=""):
    if isinstance(value, list):
        return _paths(value[0], prefix) if value else []
    if not isinstance(value, dict):
        return []
    return [p for key in value for p in (prefix + key, *_paths(value[key], f"{prefix}{key}."))]


def keys(folder):
    """The JSON keys and the CSV columns that the commands print."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with contextlib.chdir(folder):
        np.savetxt("A.txt", [[2, 1], [1, 3]])
        study = ss.Study(n=2, kappa=[2, 3, 4], layers=1, epsilon=0.2, runs=2)
        ss.sweep(study, "r.h5", executor=ss.LocalPool(1))
        reports = ["solve A.txt --json", "status r.h5 --fit power --json"]
        with contextlib.suppress(rigetti.MachineError):
            rigetti.PyQuil().connect()
            reports.append("validate hardware-1q-z --json")
        found = {line: _paths(json.loads(_output(line))) for line in reports}
        for line in ("export r.h5", "export r.h5 --summary"):
            found[line] = _output(line).splitlines()[0].split(",")
    return found


def identities(folder):
    """The id and the seed of each run of `STUDIES`, whose files are in `folder`."""
    studies = {
        text: ss.Study.from_text(text.replace("; ", "\n"), folder=folder) for text in STUDIES
    }
    return {text: [[run.id, run.seed] for run in study._runs()] for text, study in studies.items()}

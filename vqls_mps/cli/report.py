"""A solution as `vqls solve` and `vqls show` give it: as text, as JSON, and x as a file.

The keys of `vqls solve --json` are:

- `status`, `certified`, `message`: How the run ended.
- `epsilon`, `epsilon_bound`, `confidence`: What was asked for, and what was reached.
- `sigma`, `sigma_source`: The σ of the certificate.
- `kappa_range`: What the condition number is at least and at most; `null` for no limit.
- `cost`, `parameters`, `discarded_weight`: The best point.
- `evaluations`, `calls`, `iterations`, `seconds`, `shots`: What training took.
- `n`, `ansatz`, `engine`, `optimizer`, `stop`: What was used.
- `classical_start`, `bound_source`: Whether the state, and the bound, rest on a classical solution.
- `equilibrated`, `row_exponents`, `column_exponents`: Whether A was scaled, and if so by which
  powers of two.
- `commands`: What to try after a stall.
- `notes`: What was assumed about the system.
- `x_real`, `x_imag`: x, for a system from a file of up to 20 qubits.

`vqls show --json` has these but `commands`, and `problem`, `gates`, `two_qubit_gates`, `depth`,
`two_qubit_depth`, `workload` (`null` if not counted) and `diagram`. There x comes up to 12 qubits,
or 20 for a matrix. `vqls validate --json` has `passed`, `threshold`, `method`, `machine`,
`programs`, `circuits`, `shots`, `notes` and `checks`.

`--save-x` writes `.npy`, or `.csv` or `.txt` with an entry a line (`re,im` if complex).
"""

import json
import math
from pathlib import Path
from typing import Any

import click

from ..training.solution import Solution
from ..training.summary import summary_rows
from .help import OUTPUT, option

_KEYS = (
    *("status", "certified", "message", "epsilon", "epsilon_bound", "confidence", "sigma_source"),
    *("cost", "evaluations", "calls", "iterations", "seconds", "engine", "optimizer", "stop"),
    *("discarded_weight", "classical_start", "bound_source", "shots"),
)
_SHOWN_ENTRIES = 16
#: Up to this size, the x of a user's own system is part of the report.
REPORTED_QUBITS = 20
FILE_NAME = click.Path(dir_okay=False, path_type=Path)

json_option = option(
    OUTPUT, "--json", "as_json", is_flag=True, help="Print the result as one JSON object."
)
vector_option = option(
    OUTPUT, "--save-x", type=FILE_NAME, help="Write x to this .csv, .txt or .npy file."
)


def report_of(solution: Solution, with_vector: bool) -> dict[str, Any]:
    """The keys that both commands have."""
    problem, scaling = solution.problem, solution.problem.scaling
    report = {key: getattr(solution, key) for key in _KEYS}
    report |= {"n": problem.n, "sigma": problem.sigma, "ansatz": solution.ansatz.name}
    report |= {"notes": list(problem.notes), "parameters": solution.parameters.tolist()}
    report["cost"] = None if math.isnan(solution.cost) else solution.cost
    report["kappa_range"] = [end if end < math.inf else None for end in problem.kappa_range]
    report["equilibrated"] = scaling is not None
    if scaling is not None:
        report["row_exponents"] = scaling.rows.tolist()
        report["column_exponents"] = scaling.columns.tolist()
    if with_vector:
        x = solution.vector()
        report |= {"x_real": x.real.tolist(), "x_imag": x.imag.tolist()}
    return report


def _entries(real: list[float], imag: list[float]) -> str:
    pairs = zip(real[:_SHOWN_ENTRIES], imag, strict=False)
    shown = [complex(*pair) for pair in pairs] if any(imag) else real[:_SHOWN_ENTRIES]
    rest = f"  … (--json and --save-x give all {len(real):,})" * (len(real) > _SHOWN_ENTRIES)
    return "  ".join(f"{entry:.6g}" for entry in shown) + rest


def print_row(key: str, value: str) -> None:
    """One row of the summary."""
    click.echo(f"{key:12} {value}")


def print_report(solution: Solution, report: dict[str, Any], as_json: bool) -> None:
    """As one JSON object, or as the summary."""
    if as_json:
        click.echo(json.dumps(report, allow_nan=False))
        return
    rows = summary_rows(solution)
    if "x_real" in report:
        rows["x"] = _entries(report["x_real"], report["x_imag"])
    for key, value in rows.items():
        print_row(key, value)
    for line in (*report["notes"], solution.message):
        click.echo(line)
    for command in report.get("commands", ()):
        click.echo(f"Try: {command}")

"""`vqls show`."""

from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from ..engines.base import KINDS
from ..io.outputs import require_free, require_vector_suffix, write_vector, writing
from ..measurement.options import DEFAULT_SHOTS
from ..rigetti import PyQuil, to_quil
from ..training.solution import Solution, load
from .report import FILE_NAME, REPORTED_QUBITS, json_option, print_report, report_of, vector_option

#: Up to this size x is reported for any problem.
_SMALL_QUBITS = 12
_METHODS = ("pauli", "hadamard", "overlap")


def _workload(solution: Solution, method: str, shots: int) -> tuple[dict[str, Any] | None, str]:
    """What measuring one cost would take, in numbers and in words."""
    kind = solution.kind if solution.kind in KINDS else "local"  # no device measures the energy
    try:
        found = PyQuil(method=method, shots=shots).workload(solution.problem, solution.ansatz, kind)
    except InputError as error:
        return None, f"not counted. {error}"
    numbers = {"cost": kind, "method": method, **found._asdict()}
    return numbers, f"{found} for the {kind} cost, by the {method} method"


def _picture(solution: Solution, path: Path) -> None:
    from matplotlib.figure import Figure

    from ..training.plots import draw

    figure, kind = Figure(), path.suffix[1:].lower()
    if kind not in (kinds := figure.canvas.get_supported_filetypes().keys() - {"pgf"}):
        raise InputError(f"{path} must end in one of {', '.join(sorted(kinds))}.")
    with writing(path) as file:
        draw(solution, figure).savefig(file, format=kind, dpi=150)


def _text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode())


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@json_option
@click.option("--plot", type=FILE_NAME, help="Draw the cost history and x into this picture.")
@click.option("--draw", is_flag=True, help="Print the circuit as a diagram, if it is small.")
@click.option("--qasm", type=FILE_NAME, help="Write the trained circuit as OpenQASM.")
@click.option("--qasm-version", type=click.IntRange(2, 3), default=2, show_default=True)
@click.option("--quil", type=FILE_NAME, help="Write the trained circuit as Quil.")
@vector_option
@click.option(
    "--method",
    type=click.Choice(_METHODS),
    default=_METHODS[0],
    show_default=True,
    help="The measurement whose circuits are counted.",
)
@click.option(
    "--shots",
    type=click.IntRange(1),
    default=DEFAULT_SHOTS,
    show_default=True,
    help="The shots to share among them; each circuit takes some at least.",
)
def show(
    file: Path,
    as_json: bool,
    plot: Path | None,
    draw: bool,
    qasm: Path | None,
    qasm_version: int,
    quil: Path | None,
    save_x: Path | None,
    method: str,
    shots: int,
) -> int:
    """Summarise, plot and export a saved solution.

    FILE is what `vqls solve --output` wrote.
    """
    solution = load(file)
    require_free([plot, qasm, quil, save_x], [file])
    problem, ansatz = solution.problem, solution.ansatz
    diagram = ansatz.draw(solution.parameters) if draw else None
    if save_x is not None:
        require_vector_suffix(save_x)
        write_vector(save_x, solution.vector())
    if plot is not None:
        _picture(solution, plot)
    if qasm is not None:
        _text(qasm, solution.to_qasm(version=qasm_version))
    if quil is not None:
        _text(quil, to_quil(solution._circuit()))
    counts = ansatz.bound(solution.parameters).resources()
    workload, words = _workload(solution, method, shots)
    most = REPORTED_QUBITS if problem.operator.explicit else _SMALL_QUBITS
    report = report_of(solution, problem.n <= most)
    report |= {"problem": problem.name, **counts._asdict(), "workload": workload}
    rows = {
        "problem": problem.name,
        "circuit": f"{counts.gates:,} gates, depth {counts.depth:,}; "
        f"{counts.two_qubit_gates:,} two-qubit gates, depth {counts.two_qubit_depth:,}",
        "one cost": words,
    }
    print_report(solution, report | ({"diagram": diagram} if draw else {}), as_json, rows)
    if draw and not as_json:
        click.echo(f"\n{diagram}")
    return 0

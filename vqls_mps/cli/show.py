"""`vqls show`."""

from pathlib import Path
from typing import Any, get_args

import click

from ..base.errors import InputError
from ..engines.base import KINDS
from ..io.outputs import require_free, require_vector_suffix, write_vector, writing
from ..io.own_files import is_hdf5
from ..measurement.emulator.factory import Emulator
from ..measurement.factory import Method
from ..measurement.options import DEFAULT_SHOTS
from ..rigetti import to_quil
from ..training.solution import Solution, load
from .report import (
    FILE_NAME,
    REPORTED_QUBITS,
    json_option,
    print_report,
    print_row,
    report_of,
    vector_option,
)

#: Up to this size x is reported for any problem.
_SMALL_QUBITS = 12
_METHODS = (*get_args(Method), "none")


def _workload(
    solution: Solution, method: str | None, shots: int
) -> tuple[dict[str, Any] | None, str]:
    """What measuring one cost would take, in numbers and in words."""
    if method is None:
        numbers, words = _workload(solution, "pauli", shots)
        return (numbers, words) if numbers else _workload(solution, "hadamard", shots)
    if method == "none":
        return None, "not counted"
    kind = solution.kind if solution.kind in KINDS else "local"  # no device measures the energy
    try:
        emulator = Emulator(method=method, shots=shots)
        found = emulator.workload(solution.problem, solution.ansatz, kind)
    except InputError as error:
        return None, f"not counted. {error}"
    words = f"{found} for the {kind} cost, by the {method} method"
    return {"cost": kind, "method": method, **found._asdict()}, words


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
@click.argument("file", type=FILE_NAME)
@json_option
@click.option("--plot", type=FILE_NAME, help="Draw the cost history and x into this picture.")
@click.option("--draw", is_flag=True, help="Print the circuit as a diagram, if it is small.")
@click.option("--qasm", type=FILE_NAME, help="Write the trained circuit as OpenQASM.")
@click.option(
    "--qasm-version", type=click.IntRange(2, 3), default=2, help="Its version.  [default: 2]"
)
@click.option("--quil", type=FILE_NAME, help="Write the trained circuit as Quil.")
@vector_option
@click.option(
    "--method",
    type=click.Choice(_METHODS),
    help="The measurement whose circuits are counted, which can take a while.  "
    "[default: pauli, or hadamard past its limits]",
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
    method: str | None,
    shots: int,
) -> int:
    """Summarise, plot and export a saved solution.

    FILE is what `vqls solve --output` wrote.
    """
    if file.is_file() and not is_hdf5(file):
        raise InputError(f"{file} is no saved solution. `vqls solve … -o run.h5` writes one.")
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
    most = REPORTED_QUBITS if problem.operator.explicit else _SMALL_QUBITS
    report = report_of(solution, problem.n <= most) | {"problem": problem.name, **counts._asdict()}
    if as_json:
        report["workload"] = _workload(solution, method, shots)[0]
        print_report(solution, report | ({"diagram": diagram} if draw else {}), True)
        return 0
    print_report(solution, report, False)
    click.echo(f"\n{diagram}\n" if draw else "")
    print_row("problem", problem.name)
    pairs = f"{counts.two_qubit_gates:,} two-qubit gates, depth {counts.two_qubit_depth:,}"
    print_row("circuit", f"{counts.gates:,} gates, depth {counts.depth:,}; {pairs}")
    print_row("one cost", _workload(solution, method, shots)[1])  # last, as it can take long
    return 0

"""A solution in a few rows, for a terminal and for a notebook."""

import html
from typing import TYPE_CHECKING

from .messages import rounded_up

if TYPE_CHECKING:
    from .solution import Solution

NO_VQLS = "this is no VQLS result."
ENCODES_Y = "The columns of A were scaled, so the state encodes y, not x."


def encodes_y(solution: "Solution") -> bool:
    """Whether equilibration has scaled the entries of the state."""
    scaling = solution.problem.scaling
    return scaling is not None and not scaling.keeps_x


def with_caveats(solution: "Solution") -> str:
    """The message, with what it must say however the run has ended, if it does not yet."""
    message = solution.message
    if solution.classical_start and NO_VQLS not in message:
        message += f" The start was classical: {NO_VQLS}"
    if encodes_y(solution) and ENCODES_Y not in message:
        message += f" {ENCODES_Y}"
    return message


def summary_rows(solution: "Solution") -> dict[str, str]:
    """What is known without computing anything."""
    ansatz = solution.ansatz
    source = ", by a classical reference" * (solution.bound_source == "reference")
    calls = f"{solution.calls:,} call" + "s" * (solution.calls != 1)
    rows = {
        "status": solution.status + ", from a classical start" * solution.classical_start,
        "error bound": (
            f"{rounded_up(solution.epsilon_bound)} (asked for {solution.epsilon:g}){source}"
        ),
        "cost": f"{solution.cost:.3e} ({solution.kind})",
        "ansatz": f"{ansatz.name}, {ansatz.n} qubits, {ansatz.num_parameters:,} parameters",
        "evaluations": f"{solution.evaluations:,} in the paper's unit, {calls}",
        "time": f"{solution.seconds:.2f} s ({solution.engine} engine, {solution.optimizer})",
    }
    if solution.shots:
        rows["shots"] = f"{solution.shots:,} in all"
    least, most = solution.problem.kappa_range
    if least > 1:
        rows["κ"] = " to ".join(dict.fromkeys(f"{end:.4g}" for end in (least, most)))
    if solution.max_bond is not None:
        rows["truncation"] = f"weight {solution.discarded_weight:.2g} at bond {solution.max_bond}"
    return rows


def summary_html(solution: "Solution") -> str:
    """The rows as a table, with the notes and the message below it."""
    cell = 'style="text-align: left"'
    rows = {"problem": solution.problem.name, **summary_rows(solution)}
    table = "".join(
        f"<tr><th {cell}>{key}</th><td {cell}>{html.escape(value)}</td></tr>"
        for key, value in rows.items()
    )
    remarks = "<br>".join(map(html.escape, (*solution.problem.notes, solution.message)))
    return f"<table>{table}</table><p>{remarks}</p>"

"""How one file is to be read, and what was assumed in reading it."""

from dataclasses import dataclass, field


@dataclass
class Reading:
    """The user's options, which `read_problem` describes, and what the readers have found."""

    decimal: str | None = None
    layout: str | None = None
    symmetry: str | None = None
    rhs_column: int | None = None
    qubit_order: str | None = None
    #: Whether A is a sum to which `n` could add idle qubits.
    may_widen: bool = False
    #: The decimal mark, if A's table has shown it to be the comma.
    hint: str | None = None
    #: Whether pandas has numbered the columns of A's table, and so those of b's.
    numbered: bool = False
    notes: list[str] = field(default_factory=list)
    #: Notes on a reading that is valid, but may well not be the one that was meant.
    warnings: list[str] = field(default_factory=list)

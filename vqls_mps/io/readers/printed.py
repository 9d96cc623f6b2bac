"""Arrays as Python, NumPy, SciPy, SymPy, MATLAB and Octave print them, turned into plain rows."""

import re

from ...base import pacing
from ...base.errors import InputError
from .sources import Lines, at_line

#: The heading that a printed sparse matrix gets.
ENTRY_NAMES = ["row", "column", "value"]

_FACTOR = re.compile(r"\s*(1\.0+e[+-][0-9]{2,3}) *\*\s*")
_BLOCK = re.compile(r"\s*Columns? ([0-9]{1,9})(?: (?:through|and) ([0-9]{1,9}))?:?\s*")
_PLACE = re.compile(r"\s*\(([0-9]+), ?([0-9]+)\)(?:\s*->)?\s+(\S.*)")
_SPARSE_TITLE = re.compile(r"\s*(?:<|with |Coords|Compressed |>>|\w+ *=\s*$|[0-9]+×[0-9]+ sparse)")


def _unbracketed(lines: Lines) -> Lines:
    """The rows of an array in brackets, each on a line of its own."""
    opening = re.match(r"\s*(?:\w+\s*=\s*)?(?:[\w.]*(?:array|Matrix)\()?(?=\[)", lines[0][1])
    if not opening or not re.search(r"\](?:, *dtype=\w+)?[);\s]*$", lines[-1][1]):
        return lines
    lines = [(lines[0][0], lines[0][1][opening.end() :]), *lines[1:]]
    nested = sum(line.count("[") for _, line in lines) > 1
    # Otherwise a line break within one pair of brackets only wraps a long vector.
    square = all(len(re.findall(r"[^\s,;\[\]]+", line)) == len(lines) for _, line in lines)
    matlab = not nested and (square or any(";" in line.rstrip("; ") for _, line in lines))
    rows, start, row = [], 0, ""
    for number, line in pacing.steps(lines):
        line = re.sub(r"\](?:, *dtype=\w+)?[);\s]*$", "]", line)
        line = re.sub(r"(?<=[0-9.]) +(?=[+-][0-9.eE+-]+j)", "", line)
        for piece in re.split(r"([\];])", line + ";" * matlab):
            if piece in ("]", ";"):
                rows.append((start, row.strip(", ")))
                row = ""
            elif piece := piece.replace("[", " ").strip():
                start, row = start if row.strip(", ") else number, f"{row} {piece}"
    rows = [(number, row) for number, row in rows if row]
    if not rows:
        raise InputError("it is empty.")
    # Commas separate entries here, so they are no decimal marks.
    return [(number, re.sub(r"\s*,\s*", "|", row)) for number, row in rows]


def _side_by_side(lines: Lines) -> Lines:
    """Join the blocks, headed "Columns 1 through 7", in which a wide matrix is shown."""
    starts = [k for k, (_, line) in enumerate(lines) if "Col" in line and _BLOCK.fullmatch(line)]
    if len(starts) < 2:
        return lines
    blocks = [lines[a:b] for a, b in zip(starts, [*starts[1:], len(lines)], strict=True)]
    last = 0
    for (number, title), *rows in blocks:
        columns = [int(digits) for digits in re.findall("[0-9]+", title)]
        if columns[0] != last + 1 or len(rows) != len(blocks[0]) - 1:
            cause = f"expected {len(blocks[0]) - 1} rows from column {last + 1} on."
            raise at_line(number, cause)
        last = columns[-1]
    rows_across = list(zip(*blocks, strict=True))[1:]
    joined = [(parts[0][0], " ".join(line for _, line in parts)) for parts in rows_across]
    return lines[: starts[0]] + joined


def _entries(lines: Lines) -> Lines:
    """A sparse matrix, shown as (1, 2)  0.5 on each line, as a list under its heading."""
    if not _PLACE.fullmatch(lines[-1][1]):
        return lines
    start = next(k for k, (_, line) in enumerate(lines) if not _SPARSE_TITLE.match(line))
    rows = [(0, "|".join(ENTRY_NAMES))]
    for number, line in pacing.steps(lines[start:]):
        if not (found := _PLACE.fullmatch(line)):
            raise at_line(number, "expected (row, column) and a value. Were entries left out?")
        rows.append((number, "|".join(found.groups())))
    return rows


def plain_rows(lines: Lines) -> tuple[Lines, float]:
    """The rows, and the common factor that was printed above them, or else 1."""
    factor = 1.0
    for k, (_, line) in enumerate(lines[:-1][:20]):
        if found := _FACTOR.fullmatch(line):
            factor, lines = float(found[1]), lines[:k] + lines[k + 1 :]
            break
    return _unbracketed(_entries(_side_by_side(lines))), factor

"""One HTML file that holds every figure and table, and needs nothing else."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from .catalog import Experiment
from .claims import HEADER, RULES, Claim
from .drawing import LINES
from .exhibits import Exhibit, Plate, Table
from .sources import CREDIT, PAPER, Source

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; }
h1 { line-height: 1.2; }
h2 { margin-top: 3rem; border-bottom: 1px solid #ccc; }
p, figcaption { max-width: 50rem; }
a { color: #0060a0; }
figure { margin: 2rem 0; }
figcaption { color: #444; font-size: .92rem; margin: .4rem 0; }
img { max-width: 100%; height: auto; }
.scroll, pre { overflow-x: auto; }
table { border-collapse: collapse; font-size: .88rem; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .7rem; text-align: left; }
th { border-bottom: 1px solid #888; vertical-align: bottom; }
td { white-space: nowrap; }
#claims { font-size: .95rem; width: 100%; }
#claims td { white-space: normal; padding: .3rem .7rem; }
#claims td:nth-child(2) { font-weight: 600; }
details { margin: .3rem 0; }
tbody tr:nth-child(even), pre { background: #f4f4f4; }
pre { padding: .6rem; font-size: .82rem; }
summary { cursor: pointer; color: #0060a0; }
"""
_TERMS = {
    "Time-to-solution": "The cost evaluations that a quantum computer would pay for until ε is "
    "reached. A run that never reaches ε ranks behind "
    "all that do.",
    "Our line search": "The start, optimiser and stop rule that the paper describes. Its text does "
    "not say how a line search is done; here it takes three evaluations.",
    "Our staircase": "Another ansatz and optimiser, by which training alone reaches the paper's ε.",
    "The paper's stop rule": "ε is guaranteed once the local cost is below ε²/(nκ²).",
    "True error": "The trace distance to a reference solution from a classical solver.",
    "Verdicts": RULES,
    "Lines": LINES,
}


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _table(table: Table) -> str:
    body = "\n".join(_row("td", row) for row in table.rows)
    return (
        f"<details><summary>{escape(table.file)} ({len(table.rows)} rows)</summary>"
        f'<p>{escape(table.caption)}</p><div class="scroll"><table>'
        f"<thead>{_row('th', table.header)}</thead>\n<tbody>{body}</tbody></table></div></details>"
    )


def _claims(claims: Sequence[Claim]) -> str:
    body = "\n".join(
        _row("td", words).removesuffix("</tr>") + f'<td><a href="#{name}.png">{name}</a></td></tr>'
        for *words, name in claims
    )
    return f'<table id="claims"><thead>{_row("th", HEADER)}</thead>\n<tbody>{body}</tbody></table>'


def _plate(plate: Plate, folder: Path) -> str:
    picture = base64.b64encode((folder / plate.file).read_bytes()).decode()
    width, height = (round(135 * inches) for inches in plate.figure.get_size_inches())
    return (
        f'<figure id="{plate.file}"><img alt="{escape(plate.title)}" width="{width}" '
        f'height="{height}" src="data:image/png;base64,{picture}"><figcaption>'
        f"<b>{escape(plate.title)}.</b> {escape(plate.caption)}</figcaption></figure>"
    )


def _studies(experiment: Experiment, source: Source) -> Iterator[str]:
    for name in source.held(experiment.all_studies):
        results = source.results(name)
        summary = f"{name}.toml ({len(results):,} runs)"
        text = "\n".join(results.studies)
        yield f"<details><summary>{escape(summary)}</summary><pre>{escape(text)}</pre></details>"


def render(
    sections: Sequence[tuple[Experiment, Sequence[Exhibit]]],
    claims: Sequence[Claim],
    source: Source,
    folder: Path,
    origin: str,
) -> str:
    """The report of these experiments, whose PNG files are in `folder`."""
    versions = {
        ", ".join(f"{name} {version}" for name, version in found.items())
        for experiment, _ in sections
        for study in source.held(experiment.all_studies)
        for found in source.results(study).versions
    }
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>VQLS, reproduced</title><style>{_STYLE}</style></head><body>",
        "<h1>The Variational Quantum Linear Solver, reproduced</h1>",
        f"<p>The experiments of {escape(PAPER)}, simulated with vqls-mps. {escape(origin)} "
        "The verdicts and every measured number are computed from those results.</p>",
        _claims(claims),
        *(f"<p><b>{term}.</b> {escape(text)}</p>" for term, text in _TERMS.items()),
        "<nav><ul>",
        *(f'<li><a href="#{e.name}">{escape(e.title)}</a></li>' for e, _ in sections),
        "</ul></nav>",
    ]
    for experiment, exhibits in sections:
        lines.append(f'<h2 id="{experiment.name}">{escape(experiment.title)}</h2>')
        lines.append(f"<p>{escape(experiment.claim)}</p>")
        lines += [_plate(e, folder) for e in exhibits if isinstance(e, Plate)]
        lines += [_table(e) for e in exhibits if isinstance(e, Table)]
        lines += _studies(experiment, source)
    lines.append(f"<h2>Sources</h2><p>{escape(CREDIT)}</p>")
    lines += [f"<p>Computed with {escape(text)}.</p>" for text in sorted(versions)]
    return "\n".join([*lines, "</body></html>\n"])

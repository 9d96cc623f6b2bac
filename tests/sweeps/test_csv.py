"""Text stays text in every CSV that we write."""

import csv
import io

import pytest

import scaling_studies as ss
from scaling_studies.analysis.spreadsheets import write_csv
from scaling_studies.executors import runner
from scaling_studies.reproduce.exhibits import Table, number, plus_minus, spread
from scaling_studies.reproduce.pipeline import _save_table

from ..commands import run_here
from .support import made_up

CONTROLS = [*map(chr, [*range(32), *range(127, 160)]), "\u2028", "\u2029", "\ufeff", "\r\n"]
STARTS = "=+-@\uff1d\uff0b\uff0d\uff20"


def written(header, rows):
    write_csv(stream := io.StringIO(newline=""), header, rows)
    return stream.getvalue()


def read(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def test_no_character_splits_a_row_or_a_cell():
    for character in [*CONTROLS, ";", ","]:
        cell = f"x{character}=2+2"
        text = written([cell, "b"], [[cell, -1.5]])
        assert read(text) == [[cell, "b"], [cell, "-1.5"]]
        assert text.count(f'"{cell}"') == 2


def test_no_cell_begins_as_a_formula():
    cells = [f"{blank}{start}2" for blank in ["", "  ", "\xa0", *CONTROLS] for start in STARTS]
    assert read(written(cells, [cells])) == [["'" + cell for cell in cells]] * 2


def test_plain_values_are_left_plain():
    assert written("abcdef", [["x y", -2, -1e-9, True, None, float("nan")]]) == (
        "a,b,c,d,e,f\nx y,-2,-1e-09,1,,\n"
    )


@pytest.mark.parametrize("options", [[], ["--summary"]])
def test_export_keeps_a_carriage_return_in_its_cell(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x\r=2+2.csv").write_text("2,1\n1,3\n")
    made_up("r.h5", ss.Study(problem="x\r=2+2.csv"), lambda run: runner.failure(run, ""))
    header, row = read(run_here("export", "r.h5", *options).out)
    assert dict(zip(header, row, strict=True))["problem"] == "x\r=2+2.csv"


def test_the_tables_of_a_reproduction_keep_their_negative_numbers(tmp_path):
    figures = [number(-1234.5), number(-2e-5), plus_minus(-0.5, 0.12), spread([-3, -2, 1])]
    formulas = ["=1", "-1+A1", "-1 ± A1", "@x"]
    _save_table(Table("t", "", formulas, [figures]), tmp_path)
    assert read((tmp_path / "t.csv").read_text("utf-8")) == [["'" + f for f in formulas], figures]

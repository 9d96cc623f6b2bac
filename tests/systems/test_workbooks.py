"""Excel's workbooks."""

import datetime
import io
import zipfile

import openpyxl
import pytest

import vqls_mps as vq
from vqls_mps.io.readers import archives, workbooks

from ..leaving import leave
from .test_archive_files import assert_system
from .test_files import read, written
from .test_large_files import forbid

A = [[1.5, -2], [0.25, 4000]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def edited(data, old, new):
    """The workbook with a change in the XML of its first sheet."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name.endswith("sheet1.xml"):
                content = content.replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
                assert old in content
                content = content.replace(old, new)
            target.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        A,
        [["Stiffness"], [], [None, "u", "v"], ["u", *A[0]], ["v", *A[1]]],
        [[], [None, None, *A[0]], [None, None, *A[1]]],
        [[None, 0, 1], [0, *A[0]], [1, *A[1]]],
        [[0, 1], *A],
        [["1,5", "−2"], ["1/4", " 4000 "]],
        [["row", "col", "value"], [1, 1, 1.5], [1, 2, -2], [2, 1, 0.25], [2, 2, 4000]],
    ],
)
def test_sheets_as_people_lay_them_out(tmp_path, rows):
    assert_system(read(tmp_path, workbook(Notes=[["by me"]], Sheet1=rows, Sheet2=[])), A, [1, 1])


def test_where_b_may_stand(tmp_path):
    for files in (
        [workbook(b=[[3], [-1]], A=A)],
        [workbook(Sheet1=[["x", "y", "b"], [*A[0], 3], [*A[1], -1]])],
        [workbook(Sheet1=A), workbook(Sheet1=[["node", "load"], [1, 3], [2, -1]])],
    ):
        assert_system(read(tmp_path, *files), A, [3, -1])
    data = workbook(Stiffness=A, Load=[[3, -1]])
    with pytest.raises(vq.InputError, match="--matrix-name"):
        read(tmp_path, data)
    assert_system(read(tmp_path, data, matrix_name="Stiffness", rhs_name="Load"), A, [3, -1])


def test_a_sheet_of_pauli_words(tmp_path):
    rows = [["word", "re", "im"], ["I", 2, 1], ["X", 0.5, 0]]
    assert_system(read(tmp_path, workbook(A=rows)), [[2 + 1j, 0.5], [0.5, 2 + 1j]], [1, 1])


def test_a_formula_counts_by_its_stored_value(tmp_path):
    data = workbook(A=[["=3/2", -2], A[1]])
    with pytest.raises(vq.InputError, match="formula in A1 has no value"):
        read(tmp_path, data)
    with pytest.raises(vq.InputError, match="have not been calculated"):
        read(tmp_path, edited(data, b"<v/>", b"<v>0</v>"))
    assert_system(read(tmp_path, edited(data, b"<v/>", b"<v>1.5</v>")), A, [1, 1])


def test_the_size_that_a_sheet_declares_is_not_trusted(tmp_path):
    assert_system(read(tmp_path, edited(workbook(A=A), b'"A1:B2"', b'"A1"')), A, [1, 1])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (None, "line 2: entry 1 is empty"),
        ("#DIV/0!", "line 2: '#DIV/0!' is not a number"),
        (datetime.date(2024, 1, 4), "line 2: 'the date 2024-01-04"),
        ("1,250", "cell A2 .*ambiguous.*--decimal"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, cell, cause):
    with pytest.raises(vq.InputError, match=cause):
        read(tmp_path, workbook(A=[A[0], [cell, 4]]))


def test_limits_come_before_the_workbook_is_opened(tmp_path, monkeypatch):
    forbid(monkeypatch, workbooks, "_opened")
    declared = b'<!DOCTYPE x [<!ENTITY e "1">]><worksheet'
    with pytest.raises(vq.InputError, match="document type"):
        read(tmp_path, edited(workbook(A=A), b"<worksheet", declared))
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 2**16)
    data = workbook(A=[[1] * 60] * 60)
    assert len(data) < 2**16
    with pytest.raises(vq.TooLargeError, match="unpacks to more"):
        read(tmp_path, data)


def test_a_cell_far_below_the_last_row_that_a_sheet_can_have(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_ROWS", 1000)
    with pytest.raises(vq.TooLargeError, match="limited to 1,000 rows"):
        read(tmp_path, edited(workbook(A=A), b'<row r="2"', b'<row r="4000000000"'))


def test_a_read_can_be_left(tmp_path):
    data = workbook(A=A)
    assert leave(lambda: read(tmp_path, data)).name == "the file A"

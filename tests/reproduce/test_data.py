"""The results that come with the package."""

import pytest

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.reproduce import pipeline, presets
from scaling_studies.reproduce.catalog import EXPERIMENTS
from scaling_studies.reproduce.sources import DATA, SHIPPED

from ..commands import run_here
from ..pages import CLAIMS, ROOT, linked_claims
from .support import STUDIES, rows


@pytest.mark.parametrize("study", [*STUDIES, *presets.NOISY])
def test_every_run_of_the_shipped_preset_is_there(study):
    names = [presets.NOISY[study][0], study] if study in presets.NOISY else [study]
    results, wanted = ss.load(SHIPPED / f"{study}.h5"), presets.load(names, "shipped")[study]
    assert results.studies == (wanted.text,)
    assert results.complete and len(results) == len(wanted)
    assert set(results.runs["point"]) == {point.id for point in wanted._points}


def test_the_data_are_small_and_all_in_use():
    files = [path for path in DATA.rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) < 20e6
    names = {path.stem for path in SHIPPED.iterdir()}
    assert names == {n for e in EXPERIMENTS.values() for n in (*e.all_studies, *e.measurements)}


def test_every_figure_is_drawn_without_training(tmp_path, monkeypatch):
    def save(plate, folder):
        real(plate, folder)
        figure = plate.figure
        assert figure.get_figwidth() in (3.4, 7.0) and not figure.texts, plate.name
        box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert min(box.x0, box.y0, width - box.x1, height - box.y1) > -0.01, plate.name

    real = pipeline._save_plate
    monkeypatch.setattr(pipeline, "_save_plate", save)
    monkeypatch.setattr(vq.Settings, "solve", None)
    result = run_here("reproduce", "all", "--from-data", "-o", tmp_path)
    assert result.code == 0, result.err
    assert {len(list(tmp_path.glob(f"*.{kind}"))) for kind in ("png", "pdf", "txt")} == {22}
    report = (tmp_path / "report.html").read_text("utf-8")
    assert report.count("<img ") == 22 and report.index("<table") == report.index('<table id="cl')
    assert CLAIMS.search((ROOT / "docs/reproduction.md").read_text())[0] == linked_claims(tmp_path)
    for figure, points in (("fig4", "59"), ("fig5", "537"), ("fig6", "39")):
        table = rows(tmp_path / f"{figure}-against-paper.csv")
        assert [row["Points run"] for row in table[:4]] == [points] * 4

import html.parser
import re

import numpy as np
import pytest

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.reproduce import machine, presets

from ..commands import run_here
from .support import in_process, rows


class Tags(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_all_runs_draws_reports_and_packs(preset, tmp_path):
    out, small, markup = tmp_path / "out", tmp_path / "small", "<script>alert(1)</script>"
    with (preset / "fig2.toml").open("a") as file:
        file.write(f"# {markup}\n")
    result = run_here("reproduce", "all", "-o", out, "--preset", preset, "--pack", small)
    assert result.code == 0, result.err

    pictures = sorted(out.glob("*.png"))
    assert {f"fig{k}" for k in (2, 4, 5, 6, 7, 8)} <= {path.stem for path in pictures}
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in pictures)
    assert all(str(path) in result.out.splitlines() for path in pictures)

    text = (out / "report.html").read_text(encoding="utf-8")
    tags = Tags(text).found
    links = [value for _, found in tags for key, value in found.items() if key in ("src", "href")]
    assert all(link.startswith(("data:image/png;base64,", "#")) for link in links)
    assert {link[1:] for link in links if link[0] == "#"} <= {a["id"] for _, a in tags if "id" in a}
    assert sum(tag == "img" for tag, _ in tags) == len(pictures)
    assert sum(tag == "table" for tag, _ in tags) == len(list(out.glob("*.csv")))
    assert markup not in text and html.escape(markup) in text
    assert str(tmp_path) not in text

    # 600 evaluations reach nothing, and the tables must say so.
    printed = rows(out / "fig4-against-paper.csv")[0]
    assert (printed["Points run"], printed["Reached by any run"]) == ("5", "0")

    whole, packed = (ss.load(folder / "fig2.h5") for folder in (out / "results", small))
    assert np.array_equal(packed.history(0)["cost"], whole.history(0)["cost"])
    assert len(whole.parameters(0)) and not len(packed.parameters(0))
    names = {path.name for path in (out / "results").iterdir() if path.is_file()}
    assert {path.name for path in small.iterdir()} == names


def test_without_pyquil_the_exact_runs_are_drawn_and_then_nothing_is_redone(
    preset, tmp_path, monkeypatch
):
    monkeypatch.setattr(machine, "available", lambda: False)
    command = ("reproduce", "fig8", "-o", tmp_path / "out", "--preset", preset)
    first = run_here(*command)
    assert first.code == 0 and "-m pip install 'pyquil" in first.err and "Measuring" in first.err
    assert {row["Engine"] for row in rows(tmp_path / "out" / "fig8.csv")} == {"exact"}
    assert not list((tmp_path / "out" / "results").glob("*-noisy*"))

    monkeypatch.setattr(vq.Settings, "solve", None)
    again = run_here(*command, "--pack", tmp_path / "out" / "results")
    assert "Measuring" not in again.err and "0 to run" in again.err
    assert again.code == 2 and "Pack into another folder" in again.err
    assert len(ss.load(tmp_path / "out" / "results" / "fig8-printed.h5").parameters(0)) == 10


def test_a_failed_run_stops_the_drawing(preset, tmp_path, monkeypatch):
    monkeypatch.setattr(vq.Settings, "solve", lambda *_, **__: 1 / 0)
    result = run_here("reproduce", "fig2", "-o", tmp_path / "out", "--preset", preset)
    assert result.code == 1 and "4 failed" in result.out
    assert not list((tmp_path / "out").glob("*.png"))


def test_a_shard_and_a_queue_leave_the_drawing_for_later(preset, tmp_path, monkeypatch):
    command = ("reproduce", "fig2", "-o", tmp_path / "out", "--preset", preset)
    part = run_here(*command, "--shard", "1/2")
    assert part.code == 0 and "2 runs missing" in part.out
    monkeypatch.setattr(ss.Slurm, "_execute", lambda *_: None)
    queued = run_here(*command, "--slurm", "--partition", "short")
    assert queued.code == 0 and "collects the results" in queued.out
    assert not (tmp_path / "out" / "fig2.png").exists()
    monkeypatch.setattr(ss.Slurm, "_execute", in_process)
    assert run_here(*command, "--slurm").code == 0
    assert (tmp_path / "out" / "fig2.png").exists()


def test_studies_are_written_for_copying_and_edits_are_kept(tmp_path):
    command = ("reproduce", "fig6", "--full", "--write-studies", "-o", tmp_path)
    assert run_here(*command).code == 0
    copy = tmp_path / "fig6-best.toml"
    assert ss.Study.load(copy).text == presets.packaged("fig6-best", "full").text
    assert len(list(tmp_path.iterdir())) == 4
    copy.write_text("n = 4\n")
    assert run_here(*command).code == 2
    assert copy.read_text() == "n = 4\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fig3"], "'fig3' is not one of"),
        (["fig4", "--full", "--preset", "quick"], "only one of"),
        (["fig4", "--from-data", "--full"], "runs nothing"),
        (["fig4", "--from-data", "--workers", "2"], "runs nothing"),
        (["fig4", "--write-studies", "--slurm"], "runs nothing"),
        (["fig4", "--preset", "fast"], "no preset 'fast'"),
        (["fig4", "--preset", presets.FILES.parent], "lacks fig4-5-printed.toml"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, arguments, cause):
    result = run_here("reproduce", *arguments, "-o", tmp_path / "out")
    assert result.code == 2 and re.fullmatch(f"Error: .*{cause}.*\n", result.err)
    assert not (tmp_path / "out").exists()

"""The manual, the docstrings and the examples say what the code does."""

import doctest
import inspect
import re
import runpy
import shutil

import matplotlib.image
import matplotlib.pyplot
import pytest

import scaling_studies
import vqls_mps
import vqls_mps.rigetti

from .pages import BLOCK, EXAMPLES, PAGES, ROOT, run_page
from .reproduce.support import in_process

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (vqls_mps, vqls_mps.rigetti, scaling_studies)
    for name in package.__all__
    if callable(getattr(package, name))
}
MAIN = {"solve", "Cost", "Solution", "Problem", "Circuit", "PauliSum", "ising", "from_matrix"}
MAIN |= {"from_hamiltonian", "Emulator", "PyQuil", "register_problem", "Study", "sweep"}


def has_examples(page):
    return any(kind in ("python", "console") for kind, _ in BLOCK.findall(page.read_text()))


@pytest.fixture
def quick(own_plugins, monkeypatch):
    """A scratch folder, in which sweeps start no workers."""
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(scaling_studies.LocalPool, "_execute", in_process)


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.stem)
def test_a_page_runs(page, own_plugins):
    if page.stem in ("README", "rigetti"):
        pytest.importorskip("pyquil")
    shutil.copytree(ROOT / "examples", "examples")
    run_page(page)


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_ends_in_a_plot(script, quick, capsys):
    try:
        runpy.run_path(str(script), run_name="__main__")
    finally:
        matplotlib.pyplot.close("all")
    assert matplotlib.image.imread(f"{script.stem}.png").std() > 0.05
    assert re.search("[Cc]ertified|exponent", capsys.readouterr().out)
    assert f"../examples/{script.name}" in (ROOT / "docs" / "examples.md").read_text()


@pytest.mark.parametrize("name", [n for n, thing in PUBLIC.items() if ">>>" in thing.__doc__])
def test_a_docstring_runs(name, quick):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    example.globs["__name__"] = "example"
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))


def test_the_main_names_have_an_example():
    assert {thing.__name__ for thing in PUBLIC.values() if ">>>" in thing.__doc__} >= MAIN


def callables(name, thing):
    """The function, or the class and its public methods."""
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield name, thing
    for key, member in (
        inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ()
    ):
        own = str(getattr(member, "__module__", "")).startswith(("vqls_mps", "scaling_studies"))
        field = key in getattr(thing, "__dataclass_fields__", ())
        if own and not field and callable(member) and (key[0] != "_" or key == "__call__"):
            yield f"{name}.{key}", member


def test_every_argument_is_documented():
    lacking = []
    for name, thing in (pair for item in PUBLIC.items() for pair in callables(*item)):
        text, arguments = inspect.getdoc(thing), inspect.signature(thing).parameters
        if getattr(thing, "_is_protocol", False):
            arguments = ()
        lacking += [name] * (not text)
        lacking += [
            f"{name}({argument})"
            for argument in arguments
            if argument not in ("self", "cls") and argument[0] != "_"
            if not re.search(rf"^    {argument}: \S", text or "", re.M)
        ]
    assert not lacking


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), f"{page.name} links to {name}"
        assert not anchor or anchor in {*anchors(target), *PUBLIC}, f"{page.name}: {name}#{anchor}"


def test_the_manual_stays_short():
    assert sum(len(page.read_text().split()) for page in PAGES) < 15_000

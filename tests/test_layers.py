"""Imports point one way: up the tables of docs/contributing.md, and never in a circle."""

import ast
import graphlib
import importlib.util
import re
from pathlib import Path

import pytest

import vqls_mps

ROOT = Path(__file__).parents[1]
PACKAGES = ["vqls_mps", "scaling_studies"]


def layers(package):
    text = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    table = text.split(f"| In `{package}` |")[1].split("\n\n")[0]
    return re.findall(r"^\| `(\w+)/`", table, re.MULTILINE)


def modules(package):
    paths = sorted((ROOT / package).rglob("*.py"))
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    return {name.removesuffix(".__init__"): path for name, path in zip(names, paths, strict=True)}


MODULES = {name: path for package in PACKAGES for name, path in modules(package).items()}


def imports(name, *, for_types=True):
    """The (module, name) pairs that a module imports, inside functions too."""
    path = MODULES[name]
    home = name if path.name == "__init__.py" else name.rpartition(".")[0]
    waiting = [ast.parse(path.read_text(encoding="utf-8"))]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), home)
            for alias in node.names:
                inner = f"{source}.{alias.name}"
                yield (inner, None) if inner in MODULES else (source, alias.name)
        elif for_types or not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.dump(node.test)):
            waiting += ast.iter_child_nodes(node)


@pytest.mark.parametrize("package", PACKAGES)
def test_the_table_lists_every_folder_and_no_module_lies_loose(package):
    found = {name.split(".")[1] for name in modules(package) if "." in name}
    assert found - {"__main__"} == set(layers(package))


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_up_the_table(package):
    rank = {f"{package}.{layer}": k for k, layer in enumerate(layers(package))}

    def rank_of(name, otherwise):
        return rank.get(".".join(name.split(".")[:2]), otherwise)

    wrong = [
        f"{name} imports {source}"
        for name in modules(package)
        for source, _ in imports(name)
        if rank_of(source, -1) > rank_of(name, len(rank))
    ]
    assert not wrong


def test_no_files_import_each_other_in_a_circle():
    graph = {name: {source for source, _ in imports(name, for_types=False)} for name in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(MODULES)


def test_the_engine_knows_nothing_of_studies_and_takes_nothing_from_its_own_front():
    for name in modules("vqls_mps"):
        for source, imported in imports(name):
            assert not source.startswith("scaling_studies"), name
            assert source != "vqls_mps" or imported == "__version__", name


def test_studies_use_only_public_names():
    public = {*vqls_mps.__all__, "__version__"}
    for name, path in modules("scaling_studies").items():
        for source, imported in imports(name):
            assert source in ("vqls_mps", "vqls_mps.rigetti") or "vqls_mps" not in source, name
            assert source != "vqls_mps" or imported in {None, *public}, name
        assert set(re.findall(r"\bvq\.(\w+)", path.read_text(encoding="utf-8"))) <= public, name

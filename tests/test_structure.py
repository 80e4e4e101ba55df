"""Imports go one way, each method has its places, and the public surface is what it says."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path
from typing import get_args

import pytest

import sae_core
from pages.components.methods.registry import PANELS
from sae_core.explaining.registry import EXPLAINERS
from sae_core.families import Model
from sae_core.sources import AnySource

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    *("common", "reading", "models", "preparing", "families", "sources", "study", "pipeline", "saving", "examples"),
    *("evaluation", "charts", "explaining", "exporting", "api", "cli"),
]
TABLES_AND_CHARTS = {"plotly", "sae_core.common.display.Sheet"}
APART = {
    **dict.fromkeys(LAYERS[1 : LAYERS.index("evaluation")], TABLES_AND_CHARTS),
    "common": {"plotly"},
    "models": TABLES_AND_CHARTS | {"pandas", "sae_core.reading"},
    "evaluation": {"plotly"},
}
EVERYWHERE = {"streamlit", "pages", "pickle", "requests", "socket", "urllib.request", "http"}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("sae_core", "pages")
    for path in (ROOT / folder).rglob("*.py")
}


def imported(module):
    """Every dotted name that a file imports: at its top, inside a function, or for type checking only."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{each}.") for each in packages)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    later = {f"sae_core.{each}" for each in LAYERS[LAYERS.index(layer) + 1 :]}
    modules = [module for module in FILES if within(module, [f"sae_core.{layer}"])]
    assert modules
    forbidden = EVERYWHERE | APART.get(layer, set()) | later
    assert not [(module, name) for module in modules for name in imported(module) if within(name, forbidden)]


def test_every_file_is_in_a_layer():
    inside = {each.split(".")[1] for each in FILES if each.startswith("sae_core.")}
    assert inside == {*LAYERS, "__main__", "version"}


def test_no_files_import_each_other_in_a_circle():
    def home(name):
        return name if name in FILES else name.rpartition(".")[0]

    graph = {module: {home(name) for name in imported(module)} & {*FILES} for module in FILES}
    assert graph["sae_core.pipeline.run"]
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle


def method_name(kind):
    return kind.__module__.split(".")[2]


@pytest.mark.parametrize("kind", [*get_args(Model), *get_args(AnySource)], ids=lambda kind: kind.__name__)
def test_a_method_has_one_name_in_each_of_its_places(kind):
    name = method_name(kind)
    own_or_registry = [f"sae_core.explaining.{name}", "sae_core.explaining.registry"]  # which holds the one-liners
    assert within(EXPLAINERS[kind].describe.__module__, own_or_registry)
    assert (kind in PANELS) == (kind in get_args(Model))
    if name not in ("given", "long_table"):  # which compute nothing
        assert f"sae_core.models.{name}" in FILES


def test_every_public_name_is_there():
    assert all(callable(getattr(sae_core, name)) for name in sae_core.__all__)
    assert {"fit_fay_herriot", "fit_hierarchical_bayes", "fit_multivariate", "spree"} <= set(sae_core.__all__)

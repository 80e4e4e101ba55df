"""Imports go one way, each method has its places, and the public surface is what it says."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Annotated, get_args, get_origin, get_type_hints

import pytest

import sae_core
from pages.components.methods.registry import PANELS
from sae_core.common.values import Value
from sae_core.evaluation.checks.remedies import WAYS
from sae_core.explaining.registry import EXPLAINERS
from sae_core.families import Model
from sae_core.families.base import Family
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


@cache
def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imported(module):
    """Every dotted name that a file imports: at its top, inside a function, or for type checking only."""
    for node in ast.walk(tree(FILES[module])):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{each}.") for each in packages)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_only_one_file_uses_the_private_parts_of_streamlit():
    public = ("streamlit.delta_generator.DeltaGenerator", "streamlit")
    users = {
        module for module in FILES for name in imported(module) if within(name, ["streamlit"]) and name not in public
    }
    assert users == {"pages.components.internals"}


def nodes(kind):
    for module, path in FILES.items():
        yield from ((module, node) for node in ast.walk(tree(path)) if isinstance(node, kind))


@pytest.mark.slow
def test_only_a_methods_own_places_ask_which_family_a_model_is():
    families = {base.__name__ for kind in get_args(Model) for base in kind.__mro__ if issubclass(base, Family)}
    own = ("sae_core.families", "sae_core.explaining", "pages.components.methods")
    asking = {
        module
        for module, call in nodes(ast.Call)
        if getattr(call.func, "id", "") == "isinstance"
        and families & {getattr(node, "id", "") for node in ast.walk(call.args[1])}
    }
    assert asking and not [module for module in asking if not within(module, own)]


@pytest.mark.slow
def test_every_code_that_has_remedies_is_raised_somewhere():
    texts = {node.value for module, node in nodes(ast.Constant) if module != "sae_core.evaluation.checks.remedies"}
    assert not set(WAYS) - texts


def test_every_text_field_of_a_study_is_marked_as_a_column_or_known_not_to_be_one():
    """A column that is not marked would be left behind when it is renamed."""
    records = {"Decision", "Reason", "Suggestion", "Round"}
    other_text = {
        *(
            "title",
            "about",
            "unit",
            "indicator",
            "period",
            "name",
            "chosen",
            "excluded",
            "left_out",
        ),  # the user's words
        *("Correction.area", "Keep.values", "Control.given", "SurveyRecords.yes", "MapKeys.field"),  # cells
        *("Relabel.label", "Relabel.to", "CensusUpdate.category", "CensusUpdate.year", "Share.estimator"),
    }

    def has_plain_text(hint):
        return hint is str or (get_origin(hint) is not Annotated and any(map(has_plain_text, get_args(hint))))

    def leaves(kind):
        return [leaf for each in kind.__subclasses__() for leaf in leaves(each)] or [kind]

    fields = [
        (kind.__name__, name)
        for kind in leaves(Value)
        for name, hint in get_type_hints(kind, include_extras=True).items()
        if name in kind.__struct_fields__ and has_plain_text(hint) and kind.__name__ not in records
    ]
    assert fields and not [each for each in fields if not {each[1], ".".join(each)} & other_text]

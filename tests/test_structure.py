"""Imports go one way, and the public surface is what it says."""

import ast
from pathlib import Path

import pytest

import sae_core

CORE = Path(sae_core.__file__).parent
LAYERS = ["reading", "models", "study", "examples", "saving", "evaluation", "charts", "exporting", "cli"]
APART = {
    "models": {"pandas", "plotly", "sae_core.reading"},
    "reading": {"plotly"},
    "study": {"plotly"},
    "evaluation": {"plotly"},
}
EVERYWHERE = {"streamlit", "pages", "pickle", "requests", "socket", "urllib.request", "http"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from ([node.module] if isinstance(node, ast.ImportFrom) else (alias.name for alias in node.names))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    forbidden = (
        EVERYWHERE | APART.get(layer, set()) | {f"sae_core.{later}" for later in LAYERS[LAYERS.index(layer) + 1 :]}
    )
    files = [*(CORE / layer).rglob("*.py"), *(path for path in CORE.glob("*.py") if layer == "cli")]
    assert files
    faults = [
        (path.name, name)
        for path in files
        for name in imported(path)
        if any(f"{name}.".startswith(f"{each}.") for each in forbidden)
    ]
    assert not faults


def test_every_public_name_is_there():
    assert all(callable(getattr(sae_core, name)) for name in sae_core.__all__)
    assert {"fit_fay_herriot", "fit_hierarchical_bayes", "fit_multivariate", "spree"} <= set(sae_core.__all__)

"""A design that categories make too large is refused, and a region effect takes their place."""

import numpy as np
import pytest

from sae_core import InputError, make_study, run_study
from sae_core.cli import main
from sae_core.evaluation.advice.search import search_covariates
from sae_core.evaluation.checks.remedies import remedies_of
from sae_core.preparing import design
from sae_core.preparing.design import Covariate, Term, refuse_many_categories
from tests.studies import simulated

FRAME = simulated().assign(c=np.arange(60) % 15)
FLAGS = {"id": "id", "estimate": "y", "variance": "v", "covariates": "x"}


def refused(areas, categories, groups=1):
    rows = np.arange(areas)
    covariate = Covariate(Term("c"), (rows % categories).astype(float), tuple(map(str, range(categories))))
    try:
        refuse_many_categories([covariate], [(each, each >= 0) for each in np.split(rows, groups)])
    except InputError:
        return True
    return False


def test_the_size_of_the_design_decides():
    assert not any(refused(*size) for size in [(3_142, 100), (3_142, 500), (30_000, 100), (1_000_000, 51)])
    assert all(refused(*size) for size in [(30_000, 480), (30_000, 480, 10), (300_000, 120), (3_142, 501)])


@pytest.fixture
def wide(monkeypatch):
    monkeypatch.setattr(design, "MOST_WORK", 60 * 10**2)
    return make_study(FRAME, **FLAGS, categorical="c")


def test_the_command_and_the_page_offer_a_region_effect(wide, tmp_path, capsys):
    FRAME.to_csv(path := tmp_path / "t.csv", index=False)
    assert (
        main(["estimate", str(path), *(f"--{flag}={value}" for flag, value in FLAGS.items()), "--categorical=c"]) == 2
    )
    assert "see --region c" in capsys.readouterr().err
    as_region, left_out = remedies_of(wide, InputError("", code="many-categories", column="c"))
    assert as_region.apply(wide) == make_study(FRAME, **FLAGS, region="c")
    assert left_out.apply(wide) == make_study(FRAME, **FLAGS)


def test_a_suggestion_takes_it_as_the_regions(wide):
    study = make_study(FRAME, **FLAGS, categorical="c", auto=True, scale="none")
    assert {term.column for each in study.specifications for term in each.terms} == {"x"}
    assert "c" in {each.parts.region for each in study.specifications}


def test_a_search_counts_all_of_its_fits(wide, monkeypatch):
    monkeypatch.setattr(design, "MOST_WORK", 60 * 22**2)
    assert run_study(wide).table["estimate"].notna().all()
    with pytest.raises(InputError, match="“c” has too many categories for this search"):
        search_covariates(wide, (*map(Term, ["x", "z", "n", "truth"]), Term("c", categorical=True)))

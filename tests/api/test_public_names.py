import doctest
from pathlib import Path

import numpy as np
import pytest

import sae_core
from tests.studies import simulated


@pytest.mark.slow
@pytest.mark.parametrize("name", sae_core.__all__)
def test_every_public_name_is_documented_with_an_example_that_runs(name, tmp_path, monkeypatch):
    text = getattr(sae_core, name).__doc__
    assert all(f"{heading}\n" in text for heading in ("Parameters", "Returns", "Examples"))
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, name, 0), out=report.append
    )
    assert outcome.attempted > 1 and not outcome.failed, "".join(report)


def test_the_package_says_that_it_is_typed():
    assert Path(sae_core.__file__).with_name("py.typed").exists()


def test_array_results_print_a_summary_not_their_arrays():
    frame = simulated(500)
    design = np.c_[np.ones(500), frame.x]
    fits = {
        "Model variance": sae_core.fit_fay_herriot(frame.y, frame.v, design),
        "by hb": sae_core.fit_hierarchical_bayes(frame.y, frame.v, design),
        "Model covariance": sae_core.fit_multivariate(frame[["y", "z"]], frame[["v", "v"]], [design] * 2),
        "500 areas": sae_core.spree(np.ones((500, 2, 2)), np.ones((2, 2))),
    }
    for words, fit in fits.items():
        assert words in repr(fit) and len(repr(fit)) < 1_200

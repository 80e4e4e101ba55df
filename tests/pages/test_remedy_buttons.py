"""The buttons on Checks."""

import numpy as np

from sae_core import make_study, run_study
from tests.pages.running import open_page, run, study_of, words
from tests.studies import simulated


def test_a_remedy_says_that_it_joins_the_average_in_use():
    frame = simulated()
    frame = frame.assign(y=np.exp(2 * (frame.y - frame.y.mean()) / frame.y.std())).eval("v = (0.1 * y) ** 2")
    study = make_study(frame, id="id", estimate="y", variance="v", covariates="x", specification={"None": []})
    study = study.change(chosen="Weighted average")
    app = open_page("checks", study)
    app = run(next(each for each in app.button if each.label == "Fit on logs" and each.key != "best-fix").click())
    assert "It joins the weighted average in use" in words(app)
    assert next(iter(run_study(study_of(app)).weights)) == study_of(app).specifications[-1].name

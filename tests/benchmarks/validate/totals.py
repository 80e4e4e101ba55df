"""What a known national figure does to the true error and to the stated one."""

import numpy as np

from sae_core import make_study, run_study
from tests.benchmarks.validate.truths import saipe
from tests.benchmarks.writing import heading, row, say


def tabulate(options):
    say("""
        These are the states' poverty rates in 1989 for those aged 65 and over, by REML. They are benchmarked to the
        census's own mean over the states, taken as exact. The errors are root mean squared errors, in points. The true
        one falls by far more than the stated one: before the benchmark, the model cannot know that the survey is off in
        level. The [rule for a missed total](../methods/procedure.md#error-and-interval) was added after seeing these
        data.
    """)
    survey = saipe(None, "65+")
    exact = {"benchmark": "additive", "benchmark_mean": survey.truth.mean()}
    heading("Benchmark", "True error", "Stated error")
    for name, flags in (("None", {}), ("The exact mean", exact)):
        table = run_study(make_study(survey.frame, covariates=survey.covariates, **survey.columns, **flags)).estimates
        errors = table.estimate - survey.truth.to_numpy(), table.rmse
        row(name, *(f"{np.mean(each**2) ** 0.5:.2f}" for each in errors))

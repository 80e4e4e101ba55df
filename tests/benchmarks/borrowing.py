"""The census anchor and shared sampling errors, against known truths."""

import numpy as np
import pandas as pd

from sae_core import fit_fay_herriot, run_study
from sae_core.evaluation.advice.comparison import compare
from sae_core.families.anchored import Anchored
from sae_core.families.joint.settings import Outcome
from sae_core.families.multivariate import Multivariate
from sae_core.families.years import RaoYu
from sae_core.models.anchored import fit_anchored
from sae_core.models.published_error import Z
from sae_core.preparing.choices import Join
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Roles, StandardError
from sae_core.reading.table import Table
from sae_core.sources.long_table import LongTable
from sae_core.study.anchoring import NAME, with_anchor
from sae_core.study.specifications import Specification
from sae_core.study.study import Study
from tests.benchmarks.median_income import read
from tests.benchmarks.writing import heading, row, say, shared

AGES = ["0-4", "5-17", "18-64", "65+"]
INDICATORS = ["irs_poor", "irs_nonfiler", "program_rate"]


def incomes(joined=("income_1989", "income_1979")):
    """The three files as a user would join them, with both covariates."""
    study = Study(
        tuple(Table.from_frame(f"{name}.csv", read(name)) for name in ("cps_1979_1989", *joined)),
        Roles("state", "cps4 [1989]", StandardError("se4 [1989]")),
        unit="$",
        source=LongTable("state", ("year",)),
        joins=tuple(Join(f"{name}.csv", (("state", "state"),)) for name in joined),
    )
    mark = "" if joined[0] == "income_1989" else " (income_1989.csv)"
    plain = Specification("One year", (Term(f"adj4{mark}"), Term(f"base4{mark}")))
    return study.change(specifications=(plain,)).put("roles.truth", f"census4{mark}")


def anchor(options):
    study, truth = with_anchor(incomes()), read("income_1989").census4.to_numpy()
    anchored = study.specification(NAME)
    detail = run_study(study, NAME).fits[NAME].fitted[0][1].detail
    fit, (y, covariance, designs) = detail.result, detail.cells.one_year
    times = fit_fay_herriot(y[:, 0], covariance[:, 0, 0], designs[0]).model_variance / detail.model_covariance[0, 0]
    say(f"""
        **The [model](../methods/anchored.md), and its intervals at 2 A0, were chosen after seeing the 1989 census**, so
        these figures flatter it. With four-person medians for 1981-1989 and both covariates, A0 is
        {fit.anchor.variance:,.0f}. The 1989 survey alone asks for {times:.0f} times the variance that this implies.
    """)
    models = {
        f"Anchored, ρ = {fit.error_correlation:.3f} by REML": anchored.model,
        "Anchored, ρ stated as 0.30": anchored.model.change(year_correlation=0.3),
        "Rao-Yu, ρ stated as 0.30": RaoYu(skipped=(1979,), year_correlation=0.3),
        "Rao-Yu, ρ taken as 0": RaoYu(skipped=(1979,), year_correlation=0.0),
        "One year, REML": study.specification("One year").model,
    }
    heading("Model", "Absolute error", "Intervals that hold the census", "The same at A0")
    for name, model in models.items():
        table, at_a0 = run_study(study.with_specification(anchored.change(name=name, model=model)), name).table, ""
        if isinstance(model, Anchored):
            once = fit_anchored(*detail.cells.all_years, fit.anchor, fit.growth, model.year_correlation)
            at_a0 = f"{(np.abs(once.estimate[:, -1, 0] - truth) <= Z * once.mse[:, -1, 0] ** 0.5).mean():.0%}"
        held = ((table.lower <= truth) & (truth <= table.upper)).mean()
        row(name, f"{np.abs(table.estimate - truth).mean():,.0f}", f"{held:.0%}", at_a0)
    anchor_saipe()


def saipe(name):
    return pd.read_csv(shared(f"data/saipe_states/{name}.csv"))


def anchor_saipe():
    say("""
        **On SAIPE's poverty rates the results are mixed.** The one survey of 1998 is anchored on the census of 1989,
        and held against that of 1999, a year late. Each cell is its absolute error over REML's; in brackets, with both
        moved to the census's level.
    """)
    heading("Age", "Three indicators", "With the last census's residual too")
    survey, census = saipe("cps_1998"), saipe("census_1989_1999")
    for age in AGES:
        now, then, truth = (
            each[each.age_group == age].set_index("state")
            for each in (survey, census[census.year == 1989], census[census.year == 1999])
        )
        frame = now[["cps", "gvfse", *INDICATORS]].add_suffix("_1998").join(now.prev_census_resid)
        frame = frame.join(then[["census", *INDICATORS]].add_suffix("_1989")).reset_index()
        terms, truth = tuple(Term(f"{name}_1998") for name in INDICATORS), truth.census[frame.state].to_numpy()
        ratios = []
        for own in (terms, (*terms, Term("prev_census_resid"))):
            models = {"REML": None, "Anchored": Anchored(then=(("prev_census_resid", None),))}
            study = Study(
                (Table.from_frame("saipe", frame),),
                Roles("state", "cps_1998", StandardError("gvfse_1998")),
                specifications=tuple(Specification(name, own, model) for name, model in models.items()),
            )
            found = np.array([run_study(study, name).table.estimate for name in models])
            for estimates in (found, found * truth.mean() / found.mean(axis=1, keepdims=True)):
                plain, anchored = np.abs(estimates - truth).mean(axis=1)
                ratios.append(anchored / plain)
        row(age, "{:.2f} ({:.2f})".format(*ratios[:2]), "{:.2f} ({:.2f})".format(*ratios[2:]))


def sharing_error(random, over_years, areas=50, rho=0.6, together=0.0):
    """Two outcomes or five years, whose errors correlate by `rho` and whose true effects by `together`."""
    names = [f"y_{year}" for year in range(2020, 2015, -1)] if over_years else ["y", "other"]
    lag, x = np.abs(np.subtract.outer(*[range(len(names))] * 2)), random.standard_normal(areas)
    se = random.uniform(1, 2, areas)
    effect, error = (random.multivariate_normal(np.zeros(len(names)), each**lag, areas) for each in (together, rho))
    truth = 20 + 2 * x[:, None] + effect
    frame = pd.DataFrame(truth + se[:, None] * error, columns=names).assign(
        id=range(areas), x=x, se=se, truth=truth[:, 0]
    )
    joint = RaoYu() if over_years else Multivariate(outcomes=(Outcome("other", StandardError("se")),))
    return Study(
        (Table.from_frame("simulated", frame),),
        Roles("id", names[0], StandardError("se"), truth="truth"),
        specifications=(Specification("Alone", (Term("x"),)), Specification("Joint", (Term("x"),), joint)),
        intervals="classic",  # which spares a fit, and changes no estimate or score
    )


def stated(study, rho):
    return study.with_correlation("outcomes", rho).with_correlation("years", rho)


def joint_against_alone(study):
    """The joint model's lead in score, its standard error, and both models' errors against the truth."""
    alone, joint = compare(study).entries
    return (
        joint.score_gap - alone.score_gap,
        joint.score_error + alone.score_error,
        joint.census_error,
        alone.census_error,
    )


def simulated_sharing(surveys=40):
    say(f"""
        Each cell is a joint model's absolute error over that of one outcome alone, then its lead in predictive score,
        with the sampling correlation stated as 0 and as 0.6. These simulations are {surveys} surveys of 50 areas, whose
        sampling errors correlate by 0.6. In brackets is the number of surveys in which the joint model comes first.
    """)
    heading("Data", "Stated as 0", "Stated as 0.6")
    for over_years, together in ((False, 0.6), (False, 0.0), (True, 0.6), (True, 0.0)):
        random, cells = np.random.default_rng(1987), []
        studies = [sharing_error(random, over_years, together=together) for _ in range(surveys)]
        for rho in (0.0, 0.6):
            lead, _, joint, alone = np.array([joint_against_alone(stated(each, rho)) for each in studies]).T
            cells.append(f"{joint.mean() / alone.mean():.2f}, {lead.mean():+z.1f} ({(lead > 0).sum()})")
        effects = f"correlated by {together}" if together else "independent"
        row(f"{'Five years by Rao-Yu' if over_years else 'Two outcomes'}, true effects {effects}", *cells)


def age_groups(age, other):
    """One age group of 1989, alone and jointly with another."""
    survey = saipe("cps_1989")
    own, related = (survey[survey.age_group == each].set_index("state") for each in (age, other))
    frame = own.join(related[["cps", "fnlse", *INDICATORS]].add_prefix("other ")).reset_index()
    outcome = Outcome("other cps", StandardError("other fnlse"), tuple(Term(f"other {name}") for name in INDICATORS))
    terms = tuple(map(Term, INDICATORS))
    return Study(
        (Table.from_frame("saipe", frame),),
        Roles("state", "cps", StandardError("fnlse"), truth="census"),
        specifications=(
            Specification("Alone", terms),
            Specification("Joint", terms, Multivariate(outcomes=(outcome,))),
        ),
    )


def sampling_errors(options):
    survey, worst = saipe("cps_1989"), 1
    simulated_sharing()
    say("""
        The 0.6 comes from SAIPE 1989, where the survey's errors against the census correlate about that much between
        age groups. Here the lead's standard error is in brackets.
    """)
    heading("Ages", "Errors correlate by", "Stated as 0", "Stated as 0.6")
    errors = survey.assign(z=(survey.cps - survey.census) / survey.fnlse).pivot(index="state", columns="age_group").z
    for age, other in ((a, b) for a in AGES[:3] for b in AGES[:3] if a != b):
        cells = []
        for rho in (0.0, 0.6):
            lead, noise, joint, alone = joint_against_alone(stated(age_groups(age, other), rho))
            cells.append(f"{joint / alone:.2f}, {lead:+z.1f} ({noise:.1f})")
        worst = max(worst, joint / alone)
        row(f"{age} with {other}", f"{errors[age].corr(errors[other]):.2f}", *cells)
    say(f"""
        With the correlation stated, the joint model is at most {worst - 1:.0%} worse here, and its false lead goes.
        About half a point remains where it has nothing to gain, because its extra covariance is not refitted when an
        area is left out. So it can still come first by a margin that means nothing. Compare ranks models of several
        years or outcomes only once their sampling correlations are stated.
    """)

"""Print the tables of docs/validation.md on the census anchor and on shared sampling errors.

Run from the checkout: python -m tests.benchmarks.borrowing [anchor] [anchor-saipe] [shared] [shared-saipe]
"""

import sys

import numpy as np
import pandas as pd

from sae_core import run_study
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
from tests.benchmarks.median_income import SHARED, read, show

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


def anchor():
    study, truth, rows = with_anchor(incomes()), read("income_1989").census4.to_numpy(), []
    anchored = study.specification(NAME)
    for name, model in {
        "Anchored, ρ stated as 0.30": anchored.model.change(year_correlation=0.3),
        "Rao-Yu, ρ taken as 0": RaoYu(skipped=(1979,), year_correlation=0.0),
        "Rao-Yu, ρ stated as 0.30": RaoYu(skipped=(1979,), year_correlation=0.3),
    }.items():
        study = study.with_specification(anchored.change(name=name, model=model))
    for name in study.choices:
        table = run_study(study, name).table
        held = ((table.lower <= truth) & (truth <= table.upper)).mean()
        rows.append([name, f"{np.abs(table.estimate - truth).mean():,.1f}", f"{held:.0%}"])
    show("1989 against the census", ["Model", "Average absolute error", "Intervals that hold"], rows)
    detail = run_study(study, NAME).fits[NAME].fitted[0][1].detail
    fit = detail.result
    print(f"\nA0 = {fit.anchor.variance:,.0f}, rho = {fit.error_correlation:.3f}")
    for rho in (None, 0.3):
        once = fit_anchored(*detail.cells.all_years, fit.anchor, fit.growth, rho)
        held = np.abs(once.estimate[:, -1, 0] - truth) <= Z * once.mse[:, -1, 0] ** 0.5
        print(f"With rho = {once.error_correlation:.3f}, intervals at A0 hold in {held.sum()} of 51.")
    print(compare(study).recommendation)


def saipe(name):
    return pd.read_csv(SHARED / "data" / "saipe_states" / f"{name}.csv")


def anchor_saipe():
    """The 1998 survey, anchored on the census of 1989 and held against that of 1999."""
    survey, census, rows = saipe("cps_1998"), saipe("census_1989_1999"), []
    for age in AGES:
        now, then, truth = (
            each[each.age_group == age].set_index("state")
            for each in (survey, census[census.year == 1989], census[census.year == 1999])
        )
        frame = now[["cps", "gvfse", *INDICATORS]].add_suffix("_1998").join(now.prev_census_resid)
        frame = frame.join(then[["census", *INDICATORS]].add_suffix("_1989")).reset_index()
        terms, truth = tuple(Term(f"{name}_1998") for name in INDICATORS), truth.census[frame.state].to_numpy()
        row = [age]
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
                row.append(f"{anchored / plain:.2f}")
        rows.append(row)
    header = ["Age", "Three indicators", "At the census's level", "With the census residual", "At the census's level"]
    show("SAIPE 1998: the anchored model's error over REML's", header, rows)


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


def shared(surveys=40):
    rows = []
    for over_years, together in ((False, 0.6), (False, 0.0), (True, 0.6), (True, 0.0)):
        random, row = np.random.default_rng(1987), ["Five years" if over_years else "Two outcomes", together]
        studies = [sharing_error(random, over_years, together=together) for _ in range(surveys)]
        for rho in (0.0, 0.6):
            lead, _, joint, alone = np.array([joint_against_alone(stated(each, rho)) for each in studies]).T
            row += [f"{joint.mean() / alone.mean():.2f}", f"{lead.mean():+.1f}", f"{(lead > 0).sum()} of {surveys}"]
        rows.append(row)
    header = [
        "Joint over",
        "Effects correlate",
        *(f"{rho}: {each}" for rho in (0, 0.6) for each in ("error", "lead", "wins")),
    ]
    show("Sampling errors correlate by 0.6: the joint model beside one outcome alone", header, rows)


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


def shared_saipe():
    survey, rows = saipe("cps_1989"), []
    errors = survey.assign(z=(survey.cps - survey.census) / survey.fnlse).pivot(index="state", columns="age_group").z
    for age, other in ((a, b) for a in AGES[:3] for b in AGES[:3] if a != b):
        row = [age, other, f"{errors[age].corr(errors[other]):.2f}"]
        for rho in (0.0, 0.6):
            lead, noise, joint, alone = joint_against_alone(stated(age_groups(age, other), rho))
            row += [f"{joint / alone:.2f}", f"{lead:+.1f} ({noise:.1f})"]
        rows.append(row)
    header = ["Age", "With", "Errors correlate", "0: error", "0: lead", "0.6: error", "0.6: lead"]
    show("SAIPE 1989: the joint model beside one age group alone", header, rows)


if __name__ == "__main__":
    parts = {"anchor": anchor, "anchor-saipe": anchor_saipe, "shared": shared, "shared-saipe": shared_saipe}
    for part in sys.argv[1:] or parts:
        parts[part]()

"""Each further family where its own model holds, with one covariate and known variances from 0.25 to 4."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from sae_core import make_study
from sae_core.families.james_stein import JamesStein
from sae_core.families.joint.settings import Outcome, Simulation, TypedCovariance
from sae_core.families.multivariate import Multivariate, MultivariateBayes
from sae_core.families.power_variance import PowerVariance
from sae_core.families.ybarra_lohr import YbarraLohr
from sae_core.families.years import RaoYu, TimeSeries, YearsPanel
from sae_core.preparing.design import Term
from sae_core.preparing.other_surveys import Surveyed
from sae_core.preparing.roles import Roles, Variance
from sae_core.reading.table import Table
from sae_core.sources.estimating import DIRECT, VARIANCE
from sae_core.sources.survey_records.settings import KIM, KIM_RATIO, NESTED_ERROR, Paired, Population
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.from_sources import new_study
from sae_core.study.specifications import Specification
from sae_core.study.study import Study
from tests.benchmarks.coverage.harness import ESTIMATED, Scenario

UNSAMPLED = 15
SHORT = Simulation(chains=2, draws=100, warmup=30)
RELATED = (Outcome("z", Variance("zv")),)
RELATION = np.array([[1, 0.6], [0.6, 1]])
YEARS = range(2016, 2020)
LAG = np.abs(np.subtract.outer(YEARS, YEARS))


def study_of(frame, roles, model):
    specification = Specification("Model", (Term("x"),))
    table = Table.from_frame("areas", frame)
    return Study((table,), roles, model=model, specifications=(specification,), chosen=specification.name)


def finish(random, columns, truth, model, after, estimate="y", variance="v"):
    """Draws the direct estimates, and with `after` adds the limit and raking to an exact total."""
    columns = columns | {"id": range(len(truth)), estimate: measured(random, truth, columns[variance])}
    if not after:
        return study_of(pd.DataFrame(columns), Roles("id", estimate, Variance(variance)), model), truth
    frame = pd.DataFrame(columns).assign(size=1 / np.nan_to_num(columns[variance], nan=1))
    flags = {"limit": 1, "population": "size", "benchmark": "raking", "benchmark_total": frame["size"] @ truth}
    study = make_study(frame, id="id", estimate=estimate, variance=variance, covariates="x", **flags)
    return study.change(model=model), truth


def country(random, areas):
    """The covariate, and the sampling variances. A further 15 areas are unsampled."""
    variance = np.append(np.geomspace(0.25, 4, areas), np.full(UNSAMPLED, np.nan))
    return random.standard_normal(len(variance)), variance


def measured(random, truth, variance):
    return truth + np.sqrt(variance) * random.standard_normal(len(truth))


def powers(random, areas, a, model, alpha, after=False):
    """The model variance is A D^alpha. An unsampled area has a D like any other, which is not told."""
    x, v = country(random, areas)
    hidden = np.append(v[:areas], np.geomspace(0.25, 4, UNSAMPLED))
    truth = measured(random, 50 + 2 * x, a * hidden**alpha)
    return finish(random, {"x": x, "v": v}, truth, model, after)


def noisy_covariate(random, areas, a, after=False):
    x, v = country(random, areas)
    noise = random.uniform(0.02, 0.2, len(x))
    columns, model = (
        {"x": measured(random, x, noise), "xv": noise, "v": v},
        YbarraLohr((Surveyed("x", Variance("xv")),)),
    )
    return finish(random, columns, measured(random, 50 + 2 * x, a), model, after)


def outcomes(random, areas, a, model=None, after=False):
    """A second outcome has half the sampling variance. With no `model`, A is fixed at its true value."""
    x, v = country(random, areas)
    own, related = random.multivariate_normal([0, 0], a * RELATION, len(x)).T
    columns = {"x": x, "v": v, "z": measured(random, 30 + x + related, v / 2), "zv": v / 2}
    model = model or Multivariate(fixed=TypedCovariance(tuple(map(tuple, (a * RELATION).tolist()))))
    return finish(random, columns, 50 + 2 * x + own, model.change(outcomes=RELATED), after)


def yearly_effects(random, model, a, areas):
    correlation = (1 + 0.5**LAG) / 2 if isinstance(model, RaoYu) else np.eye(len(YEARS))
    return random.multivariate_normal(np.zeros(len(YEARS)), a * correlation, areas).T


def years(random, areas, a, model, after=False):
    x, v = country(random, areas)
    trend = random.normal(0, 0.5, (len(YEARS), 1)).cumsum(axis=0)
    truths, columns = 50 + 2 * x + trend + yearly_effects(random, model, a, len(x)), {"x": x}
    for year, truth in zip(YEARS, truths, strict=True):
        columns |= {f"y_{year}": measured(random, truth, v), f"v_{year}": v}
    return finish(random, columns, truths[-1], model, after, "y_2019", "v_2019")


def rates(random, model, a=0.2, areas=50):
    """Rates near 0.11 from 10 to 60 people, in four years or for two outcomes."""
    every, joint = areas + UNSAMPLED, isinstance(model, Multivariate)
    x, n = random.standard_normal(every), random.integers(10, 61, every)
    effects = (
        random.multivariate_normal([0, 0], a * RELATION, every).T if joint else yearly_effects(random, model, a, every)
    )
    truths = expit(-2.2 + 0.4 * x + effects)
    direct = np.where(np.arange(every) < areas, random.binomial(n, truths) / n, np.nan)
    columns = {"id": range(every), "x": x, "n": n}
    for name, rate in zip(["z", "y"] if joint else [f"y_{year}" for year in YEARS], direct, strict=True):
        columns |= {name: rate, f"v{name}": rate * (1 - rate) / n}
    roles = Roles("id", name, Variance(f"v{name}"), effective_size="n", kind="proportion")
    related = (Outcome("z", Variance("vz")),) if joint else ()
    study = study_of(pd.DataFrame(columns), roles, model.change(scale="logit", outcomes=related))
    return study.put("variances.zero", "untrusted"), truths[-1]


def records(random, areas, a, estimator=NESTED_ERROR):
    """Two to eight of an area's 200 units are sampled. Kim's estimators take every area to follow one law."""
    every, ratio = areas + UNSAMPLED, estimator in KIM_RATIO
    x = random.gamma(8, random.uniform(0.4, 0.8, (every, 1)), (every, 200))
    noise = random.standard_normal(x.shape)
    y = 10 * x + np.sqrt(x) * noise if ratio else 50 + (0 if estimator in KIM else 2 * x) + 2 * noise
    y = y + a**0.5 * random.standard_normal((every, 1))
    ids = np.array([f"a{at:03}" for at in range(every)])
    area, unit = np.nonzero(
        np.arange(200) < np.where(np.arange(every) < areas, random.integers(2, 9, every), 0)[:, None]
    )
    sample = Table.from_frame("records", pd.DataFrame({"area": ids[area], "y": y[area, unit], "x": x[area, unit]}))
    frame = Table.from_frame("areas", pd.DataFrame({"area": ids, "units": 200, "mean_x": x.mean(axis=1)}))
    paired = Paired("x", "mean_x")
    source = SurveyRecords("records", "area", "y", population=Population("areas", "area", "units"))
    source = source.change(covariates=(paired,), auxiliary=paired if ratio else None)
    study = new_study(source, sample, frame)
    roles = study.roles.change(estimate=DIRECT, uncertainty=Variance(VARIANCE))
    return study.change(roles=roles, chosen=estimator), y.mean(axis=1)


def family(name, survey, surveys, steps=True, warning="", **settings):
    """Most of the `surveys` go where coverage is nearest its target."""
    rows = [(15, 0.05, 0.25, {}), (15, 1, 1, {}), (50, 0.05, 0.2, {}), (50, 1, 0.4, {})]
    rows += [(15, 1, 0.7, {"after": True})] if steps else []
    return [
        Scenario(
            f"{name}, {areas} areas, A = {a:g}" + (", limit and an exact total" if after else ""),
            partial(survey, areas=areas, a=a, **settings, **after),
            round(share * surveys),
            warning=warning,
        )
        for areas, a, share, after in rows
    ]


SCENARIOS = [
    *family("James-Stein", powers, 160, model=JamesStein(), alpha=0),
    *family("James-Stein, proportional", powers, 120, False, model=JamesStein(proportional=True), alpha=1),
    *family("Power variance", powers, 80, warning="alpha-caution", model=PowerVariance(), alpha=0.5),
    *family("Ybarra-Lohr", noisy_covariate, 120),
    *family("Multivariate", outcomes, 80, model=Multivariate()),
    *family("Multivariate, fixed A", outcomes, 50),
    *family("Multivariate Bayes, flat", outcomes, 20, model=MultivariateBayes(simulation=SHORT)),
    *family("Multivariate Bayes, scaled", outcomes, 30, False, model=MultivariateBayes("scaled", SHORT)),
    *family("Panel", years, 50, model=YearsPanel()),
    *family("Rao-Yu", years, 35, model=RaoYu()),
    *family("Time series", years, 25, model=TimeSeries(simulation=SHORT)),
    *family("Nested error", records, 80, False)[:-1],
    Scenario("Nested error, 50 areas, A = 1", partial(records, areas=50, a=1), 128),
    *(
        Scenario(f"Kim's {name.lower()}, 15 areas", partial(records, areas=15, a=0, estimator=name), 30, ESTIMATED)
        for name in (KIM[1], KIM_RATIO[2])
    ),
    *(
        Scenario(f"{name}, logits of 10 to 60 people", partial(rates, model=model), 20, ESTIMATED)
        for name, model in (("Multivariate", Multivariate()), ("Panel", YearsPanel()), ("Rao-Yu", RaoYu()))
    ),
]
ABOUT = """
Each family is simulated where its own model holds, with sampling variances from 0.25 to 4, one covariate and 15
unsampled areas. Related outcomes have a correlation of 0.6, and series have four years. The nested-error model and
Kim's estimators have two to eight records an area. The rows for logits have 50 areas and rates near 0.11.

Some rows rest on very few surveys, and the Bayes models run short chains, so those figures are rough. Under the flat
prior with few areas the intervals are too wide.
"""

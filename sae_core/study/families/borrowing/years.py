"""Several years: the panel model, Rao and Yu's, and the Bayesian time series."""

from typing import TYPE_CHECKING, ClassVar, Literal

from sae_core.display import Sheet
from sae_core.models import borrowing
from sae_core.models.borrowing.checks import Method
from sae_core.notices import Notice, name_some
from sae_core.study.areas import Areas
from sae_core.study.families.base import Fit, Problem
from sae_core.study.families.bayes import KIM_2002
from sae_core.study.families.borrowing import series_sheets, sheets
from sae_core.study.families.borrowing.base import FAY_1987, Borrowed, Joint, naming
from sae_core.study.families.borrowing.names import series, year_of
from sae_core.study.families.borrowing.outcomes import METHODS, BayesDetail, simulating
from sae_core.study.families.borrowing.settings import Simulation

if TYPE_CHECKING:
    from sae_core.study.fitting import SpecificationFit

RAO_YU_1994 = (
    "Rao, J. N. K. and Yu, M. (1994). Small-area estimation by combining time-series and cross-sectional data. "
    "Canadian Journal of Statistics 22, 511-528."
)
GHOSH_NANGIA_KIM_1996 = (
    "Ghosh, M., Nangia, N. and Kim, D. H. (1996). Estimation of median income of four-person families: a Bayesian "
    "time series approach. Journal of the American Statistical Association 91, 1423-1431."
)


def years_on_offer(areas: Areas) -> tuple[int, ...]:
    """The years for which the estimate has a column."""
    return tuple(series(areas.roles.estimate or "", areas.columns.names))


class OverYears(Joint, kw_only=True, frozen=True):
    """Each column stands for its series: the columns named like it but for the year."""

    skipped: tuple[int, ...] = ()  # years to leave out

    fewest_years: ClassVar[int] = 2
    lasting_effects: ClassVar[bool] = False

    def years(self, areas: Areas) -> tuple[int, ...]:
        own = year_of(areas.roles.estimate)
        return tuple(year for year in years_on_offer(areas) if year == own or year not in self.skipped)

    def unsuitable(self, areas: Areas) -> str | None:
        if len(self.years(areas)) < self.fewest_years:
            return (
                f"This model needs the estimate in at least {self.fewest_years} years, in columns named like "
                "income_2019 and income_2020. Spread a long table by year under Data, Files."
            )
        return super().unsuitable(areas)

    def describe_data(self) -> str:
        skipped = f", without {name_some(self.skipped, 12)}" if self.skipped else ""
        return f"{skipped}{self.describe_outcomes()}{self.describe_scale()}"

    def sheets(self, fit: "SpecificationFit") -> list[Sheet]:
        return [
            series_sheets.change_sheet(fit),
            series_sheets.series_sheet(fit),
            series_sheets.year_effects_sheet(fit),
            *sheets.parameter_sheets(fit),
        ]


class YearsPanel(OverYears, frozen=True):
    method: Method = "reml"

    title: ClassVar[str] = "Several years: panel"
    references: ClassVar[tuple[str, ...]] = (FAY_1987, GHOSH_NANGIA_KIM_1996)
    borrows_from: ClassVar[str] = "the other surveys in the panel"

    def describe(self) -> str:
        return f"A panel with year effects and one A for all years, by {METHODS[self.method]}{self.describe_data()}"

    def fit(self, problem: Problem) -> Fit:
        cells = self.read(problem, self.years(problem.areas))
        with naming(cells):
            result = borrowing.fit_panel(*cells.all_years, self.method)
        return self.target_fit(Borrowed(problem.areas, cells, result), result.model_covariance[0, 0])


class RaoYu(OverYears, frozen=True):
    method: Method = "reml"
    year_effects: bool = True

    title: ClassVar[str] = "Several years: Rao-Yu"
    references: ClassVar[tuple[str, ...]] = (RAO_YU_1994,)
    borrows_from: ClassVar[str] = "its other survey figures"
    fewest_years: ClassVar[int] = 3
    lasting_effects: ClassVar[bool] = True

    def describe(self) -> str:
        return (
            f"Rao-Yu with a lasting and an AR(1) area effect and {'' if self.year_effects else 'no '}year effects, by "
            f"{METHODS[self.method]}{self.describe_data()}"
        )

    def fit(self, problem: Problem) -> Fit:
        cells = self.read(problem, self.years(problem.areas))
        with naming(cells):
            result = borrowing.fit_rao_yu(*cells.all_years, self.method, year_effects=self.year_effects)
        message = "Without year effects, a trend that no covariate carries is mistaken for differences between areas."
        notices = [] if self.year_effects else [Notice("no-year-effects", message, "info")]
        return self.target_fit(Borrowed(problem.areas, cells, result), result.model_covariance[0, 0], *notices)

    def sheets(self, fit: "SpecificationFit") -> list[Sheet]:
        return [*super().sheets(fit), series_sheets.persistence_sheet(fit)]


class TimeSeries(OverYears, frozen=True):
    prior: Literal["scaled", "published"] = "scaled"
    simulation: Simulation = Simulation()

    title: ClassVar[str] = "Several years, by Bayes"
    references: ClassVar[tuple[str, ...]] = (GHOSH_NANGIA_KIM_1996, KIM_2002)
    borrows_from: ClassVar[str] = "the other surveys in the series"

    def describe(self) -> str:
        priors = "inverse Wishart priors scaled to the data" if self.prior == "scaled" else "the published priors"
        return (
            f"The hierarchical Bayes time series of Ghosh, Nangia and Kim, with random-walk year effects and {priors} "
            f"({self.simulation.describe()}){self.describe_data()}"
        )

    def fit(self, problem: Problem) -> Fit:
        cells = self.read(problem, self.years(problem.areas))
        prior = borrowing.published_prior(len(cells.outcomes)) if self.prior == "published" else None
        with naming(cells):
            result = borrowing.fit_time_series(
                *cells.all_years, prior=prior, sampling=self.simulation.sampling(), progress=simulating
            )
        priors = {
            "Each year's model covariance (Ψ)": result.prior.model_covariance,
            "A yearly step's covariance (W)": result.prior.step_covariance,
        }
        detail = BayesDetail(problem.areas, cells, result, priors)
        return self.target_fit(detail, result.model_covariance[cells.now, 0, 0])

    def sheets(self, fit: "SpecificationFit") -> list[Sheet]:
        return [*super().sheets(fit), *sheets.posterior_sheets(fit)]

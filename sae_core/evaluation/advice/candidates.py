"""Which columns may serve as covariates, and why the others may not."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtr

from sae_core.common.arrays import Floats, divide
from sae_core.common.cache import cached
from sae_core.evaluation.advice.populations import lenient_areas
from sae_core.evaluation.advice.screening import Screen, can_be_logged, screen
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Term
from sae_core.reading.guessing.roles import guess_roles
from sae_core.reading.guessing.uncertainty import named_limits, named_uncertainties, names_an_error
from sae_core.reading.guessing.vocabulary import Concept, ends_with, means, mentions, name_words, phrases, without
from sae_core.study.study import Study

MOST_CATEGORIES = 12  # more are better taken as regions
_TOO_CLOSE = 0.25  # as a share of the misfit that sampling error alone would leave
_LARGER: tuple[Concept, ...] = ("larger_area", "of_larger_area")
_CENSUS_CELL = r"(?:[A-Z]+\d\w*_\d{3,4}P?|HD0[12]_VD\d+)(?P<part>[EM]?)A?"

AN_ID, AN_ERROR, THE_TRUTH = "an id or a name", "a measure of sampling error", "the truth, or a census value like it"
SURVEYED = "another estimate with a sampling error, which it may share"
LARGER_AREA = "the same survey's figure for a larger area"


@dataclass(frozen=True)
class Candidate:
    """With an `objection` it is left out unless the user asks for it; if `barred`, even then."""

    term: Term
    objection: str = ""
    barred: bool = False


@cached
def _candidates(study: Study, columns: tuple[str, ...]) -> tuple[Candidate, ...]:
    areas = lenient_areas(study)
    names, screens = _Names(study, areas), [screen(areas, "none")]
    if not ((areas.direct <= 0).any() or areas.roles.whole):
        screens.append(screen(areas, "log"))
    found = {}
    for column in columns:
        term = Term(column, categorical=_is_coded(areas, column))
        bar = names.bar(column) or _bar_by_values(areas, term, screens)
        found[column] = Candidate(term, bar or names.doubt(column) or _doubt_by_values(areas, term), bool(bar))
    for term in _give_away_together(screens, [each.term for each in found.values() if not each.barred]):
        found[term.column] = Candidate(term, "part of a set of columns that repeat the survey's own figure", True)
    return tuple(found.values())


def candidates(study: Study, columns: Sequence[str] | None = None) -> tuple[Candidate, ...]:
    """Judge these columns, or all that have no role as the id, the name, the estimate or its uncertainty."""
    roles = study.roles
    own = (roles.id, roles.name, roles.estimate, *roles.uncertainty_columns)
    asked = [name for name in study.columns.names if name not in own] if columns is None else columns
    plain = study.change(title="", specifications=(), chosen="", decision=None, suggestion=None)
    return _candidates(plain, tuple(asked))


class _Names:
    """What the columns' roles, names and labels give away."""

    def __init__(self, study: Study, areas: Areas) -> None:
        self.roles, self.areas = study.roles, areas
        self.words = {column: name_words(column) for column in areas.columns.names}
        self.labels = {column: table.label(column) for table in study.tables for column in table.columns}
        self.measure = self.words[study.roles.estimate or ""]
        guess = guess_roles(study.main, study.roles.estimate) if study.roles.estimate in study.main.columns else None
        self.truth = study.roles.truth or (guess and guess.truth)
        self.sizes = (study.roles.sample_size, study.roles.effective_size, guess and guess.sample_size)
        errors = {each.column: each.subject for each in named_uncertainties(areas.columns.numeric)}
        limits = named_limits(areas.columns.numeric)
        errors |= {each.lower: each.subject for each in limits}
        named = {_bare(words) for words in self.words.values()}
        self.limits = {end for each in limits if _bare(each.subject) in named for end in (each.lower, each.upper)}
        self.subjects = set(errors.values()) - {""}
        self.others = {
            _bare(subject) for name, subject in errors.items() if name not in study.roles.uncertainty_columns
        }

    def bar(self, column: str) -> str:
        roles, words = self.roles, self.words[column]
        if column == roles.estimate:
            return "the direct estimate itself"
        if column in (roles.id, roles.name):
            return AN_ID
        if _names_an_id(column) and not _is_coded(self.areas, column):
            return AN_ID
        if not self.areas.columns.is_numeric(column):
            return ""
        if self._is_error(column):
            return AN_ERROR
        if column in self.sizes or means(words, "other_sample_size", "design_effect"):
            return "a sample size"
        if self._is_truth(column):
            return THE_TRUTH
        return SURVEYED if self._is_surveyed(column) else ""

    def doubt(self, column: str) -> str:
        subject = without(column, *_LARGER)
        if column == self.roles.parent or (subject != self.words[column] and subject in {self.measure, *self.subjects}):
            return LARGER_AREA
        return ""

    def _is_error(self, column: str) -> bool:
        words = self.words[column]
        if column in self.roles.uncertainty_columns or column in self.limits:
            return True
        rest = words.replace(self.measure, "", 1).strip("_") if len(self.measure) > 1 else words.removeprefix("y_")
        only_limits = not re.search(r"[^\d_]", without(rest, "limits", "interval", "about_limits"))
        if only_limits and mentions(rest, "limits", "interval") and re.search(r"[a-z]{2}", rest):
            return True
        cell = re.fullmatch(_CENSUS_CELL, column)
        if (cell and (cell["part"] == "M" or "HD02" in column)) or "Margin of Error" in self.labels.get(column, ""):
            return True
        if column.endswith("M") and f"{column[:-1]}E" in self.words:
            return True
        return measures_error(self.areas, column, self.areas.values(column))

    def _is_truth(self, column: str) -> bool:
        words = self.words[column]
        if column == self.truth or mentions(words, "truth"):
            return True
        stem, _, last = words.rpartition("_")
        numbered = len(last) == 1 and last.isdigit()
        if numbered and means(stem, "census") and not self.roles.truth:
            return True
        like_truth = self.truth and stem == re.sub(r"_\d$", "", self.words[self.truth])
        return bool(like_truth and (numbered or means(last, "adjusted")))

    def _is_surveyed(self, column: str) -> bool:
        words, stem = self.words[column], re.sub(r"_\d+$", "", self.measure)
        if re.fullmatch(_CENSUS_CELL, column) or re.search(r"(?:^|!!)Estimate(?:!!|;)", self.labels.get(column, "")):
            return True
        if column.endswith("E") and f"{column[:-1]}M" in self.words:
            return True
        numbered = words.removeprefix(f"{stem}_") if stem != self.measure else words  # cps3 has se3, as cps4 has se4
        bare = without(words, "estimate", "estimate_tag", "direct")
        tagged = any(words == stem + tag for tag in phrases("estimate_tag"))
        paired = bool({words, numbered, bare} & self.subjects) or _bare(words) in self.others - {""}
        return paired or mentions(words, "direct") or tagged


def _bare(name: str) -> str:
    """Without the words for a unit or a statistic: obesity_pct and obesity_se are both of obesity."""
    return without(
        re.sub(r"(?:^|_)(?:rate|mean)(?=_|$)", "", name), "estimate", "estimate_tag", "share", "percent", "value"
    )


def _names_an_id(column: str) -> bool:
    unnumbered = re.sub(r"_\d+$", "", name_words(column))
    return means(column, "row_number") or ends_with(unnumbered, "id", "area_id", "key", "serial")


def measures_error(areas: Areas, column: str, values: Floats) -> bool:
    """Whether the column is named like a sampling error, or moves with the estimate's own."""
    if (values < 0).any() or means(column, "variable"):
        return False
    least = 0.5 if name_words(column).endswith(phrases("se", "sd", "variance")) else 0.9999
    return names_an_error(column) or _log_correlation(values, areas.variance) > least


def _log_correlation(first: Floats, second: Floats) -> float:
    rows = (first > 0) & (second > 0)
    logs = np.log([first[rows], second[rows]])
    return float(np.corrcoef(logs)[0, 1]) if rows.sum() > 3 and np.ptp(logs, axis=1).min() > 1e-9 else 0.0


def _levels(areas: Areas, column: str) -> int:
    cells = areas.values(column) if areas.columns.is_numeric(column) else areas.columns.text(column)
    return len(pd.unique(cells[~_blank(areas, column)]))


def _is_coded(areas: Areas, column: str) -> bool:
    """Whether the numbers stand for categories, such as regions 1 to 4."""
    named = ends_with(column, *_LARGER, "area", "stratum", "coded") or _names_an_id(column)
    if not areas.columns.is_numeric(column) or not (named or areas.columns.is_code(column)):
        return False
    return not (areas.values(column) % 1 > 0).any() and _levels(areas, column) <= len(areas) / 3


def _bar_by_values(areas: Areas, term: Term, screens: Sequence[Screen]) -> str:
    levels = _levels(areas, term.column)
    if _blank(areas, term.column)[np.isfinite(areas.direct)].mean() > 0.5:
        return "missing in most sampled areas"
    if levels < 2:
        return "the same in every area"
    if term.categorical or not areas.columns.is_numeric(term.column):
        return AN_ID if levels > len(areas) / 2 else ""
    values, quick = areas.values(term.column), screens[0]
    counting = (np.diff(values) == 1).all() and not quick.gains((), [quick.columns(term)])[0] > 16
    if areas.columns.is_code(term.column) or counting:
        return AN_ID
    for column in filter(None, (areas.roles.size, areas.roles.population)):
        ratio = divide(values, areas.values(column) * areas.direct)
        if len(ratio := ratio[ratio > 0]) > 3 and np.quantile(np.abs(ratio / np.median(ratio) - 1), 0.9) < 0.01:
            return "the survey's own figure, as a count"
    forms = (term, term.change(log=can_be_logged(areas, term)))
    if any(_too_close(each, [form]) for each, form in zip(screens, forms, strict=False)):
        return "closer to the survey's figure than its sampling error allows, so it must share that error"
    return ""


def _too_close(quick: Screen, terms: Sequence[Term]) -> bool:
    """Even the true values would miss the direct estimates by their sampling error.

    Overstated variances do not pass for that, as the terms must also take away most of the misfit.
    """
    if (freedom := len(quick) - quick.coefficients(terms) - 1) < 1:
        return False
    misfit = quick.misfit(terms, quick.variance)
    return bool(misfit < _TOO_CLOSE * min(freedom, quick.misfit((), quick.variance)) and chdtr(freedom, misfit) < 1e-3)


def _give_away_together(screens: Sequence[Screen], terms: Sequence[Term]) -> Iterable[Term]:
    """The terms that together repeat the survey's figure, as the parts of a total do. Each is needed for that fit."""
    for quick, log in zip(screens, (False, True), strict=False):
        numbers = [term for term in terms if not term.categorical and quick.areas.columns.is_numeric(term.column)]
        left = [term.change(log=log and can_be_logged(quick.areas, term)) for term in numbers]
        if left and _too_close(quick, left):
            for term in left:
                if not _too_close(quick, [other for other in left if other != term]):
                    yield term.change(log=False)


def _doubt_by_values(areas: Areas, term: Term) -> str:
    if term.categorical or not areas.columns.is_numeric(term.column):
        many = _levels(areas, term.column) > min(MOST_CATEGORIES, len(areas) / 4)
        if many:
            return "too many categories for a coefficient each"
    return "missing in over a fifth of the areas" if _blank(areas, term.column).mean() > 0.2 else ""


def _blank(areas: Areas, column: str) -> np.ndarray:
    return np.isnan(areas.values(column)) if areas.columns.is_numeric(column) else areas.columns.text(column) == ""

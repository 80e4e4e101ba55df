"""The fits themselves: Tables 1 and 2 of Fay and Herriot (1979), and the coefficients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from msgspec.structs import asdict
from scipy.special import chdtrc

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.display import COUNT, DASH, Format, Sheet, significant
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.units import miss_in_words
from sae_core.pipeline.fitting import GroupFit, SpecificationFit, fit_specification
from sae_core.pipeline.groups import class_order
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import INTERCEPT
from sae_core.preparing.roles import SampleCount
from sae_core.study.specifications import BEST
from sae_core.study.study import Study

_AFTER_THE_FIT = ("back_transform", "threshold")  # settings that leave A* as it is


@dataclass(frozen=True)
class Fits:
    """Every specification that is a regression, fitted or with the reason why it cannot be."""

    fitted: dict[str, SpecificationFit]
    failed: dict[str, InputError]

    @property
    def groups(self) -> list[str]:
        return [each.group.label for each in next(iter(self.fitted.values())).groups] if self.fitted else []

    def in_group(self, position: int) -> dict[str, GroupFit]:
        return {name: fit.groups[position] for name, fit in self.fitted.items()}

    def comparable_sets(self, study: Study) -> list["Fits"]:
        """The fits in sets that differ only in their covariates, that of the model in use first.

        A* compares regressions only within a set: another family, method or scale gives it another meaning.
        """
        sets: dict[object, dict[str, SpecificationFit]] = {}
        for name, fit in self.fitted.items():
            settings = tuple(value for field, value in asdict(fit.model).items() if field not in _AFTER_THE_FIT)
            sets.setdefault((type(fit.model), settings, fit.parts.change(curves=())), {})[name] = fit
        in_use = {each.name for each in study.pool} if study.choice == BEST else {study.choice}
        return [Fits(alike, {}) for alike in sorted(sets.values(), key=in_use.isdisjoint)]


def fit_all(study: Study) -> Fits:
    fitted, failed = {}, {}
    for specification in study.specifications:
        if not study.model_of(specification.name).final:
            try:
                fitted[specification.name] = fit_specification(study, specification)
            except InputError as error:
                failed[specification.name] = error
    return Fits(fitted, failed)


def model_variances(fit: SpecificationFit) -> Floats:
    """A* in each group; NaN where there is none."""
    return np.array([each.fit.model_variance if each.fit else None for each in fit.groups], dtype=float)


def _cases(fit: SpecificationFit) -> Floats:
    return np.array([each.design.cases for each in fit.groups], dtype=float)


def average_model_variance(fit: SpecificationFit, among: Mask | bool = True) -> float:
    """The A* that is shown for a specification: that of its own fit, over its groups by their cases."""
    values = model_variances(fit)
    known = np.isfinite(values) & among
    return float(np.average(values[known], weights=_cases(fit)[known])) if known.any() else np.nan


def fitted_variances(fits: Fits) -> dict[str, float]:
    return {name: value for name, fit in fits.fitted.items() if np.isfinite(value := average_model_variance(fit))}


def variance_format(values: Floats) -> Format:
    """Three significant digits of the largest, so that a table of them lines up."""
    return significant(np.max(values, initial=0, where=np.isfinite(values)), 3)


def unit_variance(study: Study, fit: SpecificationFit) -> float:
    """Sample size x sampling variance, typically: 9 in the paper. Over A*, it gives the equivalent sample size."""
    products = study.areas.optional(study.roles.size) * fit.observed.variance
    known = fit.model.plain_likelihood and (products > 0).any()
    return float(np.median(products[products > 0])) if known else np.nan


def _equivalent(study: Study, fit: SpecificationFit, variance: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.divide(unit_variance(study, fit), variance)


def summary_sheet(study: Study, fits: Fits) -> Sheet:
    """One row for each specification of a comparable set."""
    each, grouped = fits.fitted.values(), len(fits.groups) > 1
    variance = np.array([average_model_variance(fit) for fit in each])
    label = "Average model variance (A*)" if grouped else "Model variance (A*)"
    frame = pd.DataFrame({"Specification": list(fits.fitted), label: variance})
    frame["Cases"] = [
        sum(group.design.cases for group, _ in fit.fitted) if grouped else _cases(fit).sum() for fit in each
    ]
    if grouped:
        frame["Groups fitted"] = [len(fit.fitted) for fit in each]
    note = "A* is how far the areas' true values lie from the regression, as a variance. Smaller is closer."
    if any(fit.parts.link_areas for fit in each):
        note += " It includes what areas share with their region or their neighbours."
    if any(fit.parts.by_size for fit in each):
        note += " It goes by size, and is given for the typical area."
    if frame["Cases"].nunique() > 1:
        note += " These rest on different areas, which can itself move A*."
    worth = np.array([_equivalent(study, fit, a) for fit, a in zip(each, variance, strict=True)])
    if not np.isnan(worth).all():
        frame["Worth a sample of"] = worth
        unit = unit_variance(study, next(iter(each)))
        formula = f" ({unit:.3g} / A*)" if isinstance(study.roles.uncertainty, SampleCount) and unit < 1_000 else ""
        note += f" If the model holds, the regression alone is as accurate as a sample of the size shown{formula}."
    formats = {label: variance_format(variance), "Cases": COUNT, "Groups fitted": COUNT}
    marked = tuple(at for at, name in enumerate(fits.fitted) if name == study.choice)
    return Sheet("Model variance", frame, {**formats, "Worth a sample of": significant(worth, 2)}, note, marked)


def size_sheet(areas: Areas, fit: SpecificationFit, amounts: Format) -> Sheet | None:
    """A* for a small, a typical and a large area, if it goes by size. With groups, each is the median of its band."""
    variance, level = fit.gather("area_model_variance"), fit.gather("regression")
    rows = np.flatnonzero(np.isfinite(variance + areas.population + areas.direct))
    if not fit.parts.by_size or not rows.size:
        return None
    plain_totals = fit.parts.per_head and fit.model.fitted_scale == "none"
    ordered, found = rows[np.argsort(areas.population[rows], kind="stable")], []
    for name, share in (("Small", 0.1), ("Typical", 0.5), ("Large", 0.9)):
        middle, reach = round(share * (len(rows) - 1)), len(rows) // 20 * (len(fit.groups) > 1)
        band = ordered[max(middle - reach, 0) : middle + reach + 1]
        people, a = np.median(areas.population[band]), np.median(variance[band])
        miss = miss_in_words(fit.model, fit.parts, fit.observed.scale, a, np.median(level[rows]), amounts)
        found.append((name, people, np.median((variance / areas.population**2)[band]) if plain_totals else a, miss))
    frame = pd.DataFrame(found, columns=["Area", "Population", "Model variance (A*)", "The regression misses by"])
    formats = {"Population": COUNT, "Model variance (A*)": variance_format(frame["Model variance (A*)"].to_numpy())}
    note = (
        "A* is a + b / population. One sampled area in ten is smaller than the small one, and one in ten is larger "
        "than the large one."
    )
    return Sheet("Model variance by size", frame, formats, note + " A* is per head." * plain_totals)


def size_finding(sheet: Sheet) -> str:
    small, typical, large = sheet.frame["The regression misses by"]
    return (
        f"The regression misses by about {small} in a small area, {typical} in a typical one and {large} in a large "
        "one."
    )


QUANTITIES = ("Model variance (A*)", "Cases", "Equivalent sample size")


def group_sheets(study: Study, fits: Fits, quantity: str = QUANTITIES[0]) -> list[Sheet]:
    """Groups down and specifications across, with one table for each size class."""
    values = {name: _cases(fit) if quantity == "Cases" else model_variances(fit) for name, fit in fits.fitted.items()}
    if quantity == QUANTITIES[2]:
        values = {name: _equivalent(study, fits.fitted[name], variance) for name, variance in values.items()}
    shown = variance_format(np.concatenate(list(values.values()))) if quantity == QUANTITIES[0] else COUNT
    groups = [each.group for each in next(iter(fits.fitted.values())).groups]
    frame = pd.DataFrame(values)
    frame.insert(0, "Group ", [group.name or "All areas" for group in groups])  # the space keeps it from any name
    classes = np.array([group.size_class for group in groups])
    note = f"A dash ({DASH}) means too few areas to fit." if frame.isna().any(axis=None) else ""
    return [
        Sheet(
            f"{quantity}{', size ' + size if size else ''}", frame[classes == size], dict.fromkeys(values, shown), note
        )
        for size in sorted(set(classes.tolist()), key=class_order)
    ]


def fits_finding(study: Study, fits: Fits) -> str:
    """How closely the regressions fit. It names no winner: that is for the comparison, since A* does not judge it."""
    alike, *others = fits.comparable_sets(study) or [fits]
    if not others:
        return _spread(alike)
    if len(alike.fitted) == 1:
        return "These specifications differ in model, parts, method or scale, so A* cannot rank them."
    unlike = counted(sum(len(each.fitted) for each in others), "specification")
    return f"{_spread(alike)} That leaves out {unlike} with another model, parts, method or scale."


def _spread(alike: Fits) -> str:
    variances = fitted_variances(alike)
    if not variances:
        return "There is no fitted regression to compare yet."
    shown = variance_format(np.array(list(variances.values())))
    first, low, high = next(iter(variances)), shown(min(variances.values())), shown(max(variances.values()))
    words = "average model variance (A*)" if len(alike.groups) > 1 else "model variance (A*)"
    if len(variances) == 1 and not alike.fitted[first].terms:
        return "There are no covariates yet, so every area is pulled towards the average."
    if len(variances) == 1:
        return f"With “{first}”, the {words} is {shown(variances[first])}."
    span = f"is {low}" if low == high else f"runs from {low} to {high}"
    return f"Across {len(variances)} regressions, the {words} {span}."


def coefficient_frame(fits: Fits) -> pd.DataFrame:
    """Every coefficient of every fit, one to a row."""
    rows = [
        (name, each.group.label, term, value, error)
        for name, fit in fits.fitted.items()
        for each, one in fit.fitted
        for term, value, error in _coefficients(each)
    ]
    return pd.DataFrame(rows, columns=["Specification", "Group", "Term", "Coefficient", "Standard error"])


def _coefficients(each: GroupFit) -> list[tuple[str, float, float]]:
    if each.fit is None or each.fit.coefficients is None:
        return []
    covariance = each.fit.coefficient_covariance
    errors = np.full(len(each.design.names), np.nan) if covariance is None else np.sqrt(np.diag(covariance))
    return list(zip(each.design.names, each.fit.coefficients, errors, strict=True))


def coefficient_sheet(columns: dict[str, GroupFit], title: str = "Coefficients") -> Sheet:
    """Fits side by side, as in Table 1 of Fay and Train (1997)."""
    cells = {
        name: {
            term: f"{significant(error, 2)(value)} ({significant(error, 2)(error)})"
            for term, value, error in _coefficients(each)
        }
        for name, each in columns.items()
    }
    frame = pd.DataFrame(cells).fillna(DASH).rename_axis("Term ").reset_index()
    return Sheet(title, frame, note="Standard errors are in brackets. They reflect sampling error and model variance.")


def term_tests(each: GroupFit) -> pd.DataFrame:
    """Wald's test that all of a term's coefficients are 0, and the term's variance inflation."""
    fit, design, rows = each.fit, each.design, []
    if fit and fit.coefficients is not None and fit.coefficient_covariance is not None and len(design.names) > 1:
        correlation = np.atleast_2d(np.corrcoef(design.matrix[design.fitted, 1:], rowvar=False))
        inverse = np.linalg.inv(correlation).astype(float)
        errors = np.sqrt(np.diag(fit.coefficient_covariance))
        z, joint = fit.coefficients / errors, fit.coefficient_covariance / np.outer(errors, errors)
        for term in dict.fromkeys(design.terms):
            if term != INTERCEPT:
                at = np.flatnonzero(np.array(design.terms) == term)
                statistic = z[at] @ np.linalg.solve(joint[np.ix_(at, at)], z[at])
                inflation = _inflation(correlation, inverse, at - 1)
                rows.append((term, len(at), statistic, chdtrc(len(at), statistic), inflation))
    return pd.DataFrame(rows, columns=["Term", "Coefficients", "Wald statistic", "p-value", "Inflation (VIF)"])


def _inflation(correlation: Floats, inverse: Floats, columns: Ints) -> float:
    """The generalised VIF of Fox and Monette (1992), to the power of one over the number of columns.

    It is the usual VIF for one column, and does not depend on which category is the baseline.
    """
    own = np.ix_(columns, columns)
    return float(np.exp(sum(np.linalg.slogdet(each[own])[1] for each in (correlation, inverse)) / len(columns)))


def terms_sheet(fits: dict[str, GroupFit]) -> Sheet:
    frame = pd.concat({name: term_tests(each) for name, each in fits.items()}, names=["Specification", "row"])
    frame = frame.reset_index().drop(columns="row")
    evidence = np.where(frame["p-value"] < 0.05, "Adds something", "May not be needed")
    frame["In plain words"] = np.char.add(
        evidence, np.where(frame["Inflation (VIF)"] > 10, "; overlaps with others", "")
    )
    formats = {"Coefficients": COUNT, "Wald statistic": Format(1), "p-value": Format(3), "Inflation (VIF)": Format(1)}
    note = (
        "Each test allows for the other terms. A VIF above 10 makes a coefficient unsteady, but does not harm the "
        "estimates. A term with several coefficients has the generalised VIF, for each coefficient."
    )
    return Sheet("Does each term add something?", frame, formats, note)

"""Making a column from other columns."""

from collections.abc import Callable
from functools import partial
from typing import cast

import streamlit as st

from pages.components import controls, session, show
from sae_core.common.notices import InputError, name_some
from sae_core.families.joint import first_settings
from sae_core.preparing.derived import (
    ERROR_KINDS,
    Combined,
    Derived,
    ErrorKind,
    Ratio,
    Residual,
    ShareError,
    SurveyShare,
    Weighted,
    WeightedVariance,
    by_series,
    for_every_year,
    matching_blends,
)
from sae_core.preparing.roles import MarginOfError, StandardError, Variance
from sae_core.reading.guessing.names import blended_name, series, suffixed
from sae_core.study.first_guesses import share_columns, with_categories_apart, with_share_as_estimate
from sae_core.study.study import Study

Form = Callable[[Study, str], tuple[Derived, ...] | None]  # the new columns, once its boxes are filled


def column_box(study: Study, label: str, help: str, text: bool = False) -> str | None:
    names = study.labelled(study.columns.names if text else study.columns.numeric)
    return st.selectbox(label, list(names), None, names.__getitem__, help=help, key=f"new-{label}")


def _labels(study: Study) -> Callable[[str], str]:
    return study.labelled(study.columns.names).__getitem__


def _ratio(study: Study, name: str) -> tuple[Derived, ...] | None:
    top, bottom = (
        column_box(study, "Divide", "The numerator."),
        column_box(study, "By", "The denominator. Where it is 0 the ratio is missing."),
    )
    return (Ratio(name or f"{top} per {bottom}", top, bottom),) if top and bottom else None


_SHARES = {
    "A share (0 to 1)": (True, 1.0),
    "A percentage": (True, 100.0),
    "A ratio: not a part of it": (False, 1.0),
}


def _share(study: Study, name: str) -> tuple[Derived, ...] | None:
    with st.container():
        with st.container(horizontal=True):
            top = column_box(study, "The part", "Such as the people in poverty.")
            bottom = column_box(study, "The whole", "Such as all people.")
            help = "A part varies with its whole, so a share has a smaller error than other ratios."
            part, per = _SHARES[st.selectbox("As", list(_SHARES), help=help)]
        if not (top and bottom):
            return None
        with st.container(horizontal=True):
            help = "A margin of error or a standard error."
            own = _error_box(study, top, "part", help)
            other = _error_box(study, bottom, "whole", "Given as the part's is. Leave it empty if the whole is exact.")
        if own is None:
            return None
        word = "se" if isinstance(_error_form(study, top, own), StandardError) else "moe"
        return share_columns(SurveyShare(name or f"{top} / {bottom}", top, bottom, per), (own, other), part, word)


def _error_box(study: Study, column: str, side: str, help: str) -> str | None:
    """It starts at the guess, and can be cleared."""
    guess, key = first_settings.guess_uncertainty(study.areas, column), f"new-error-{side}-{column}"
    st.session_state.setdefault(key, guess.column if isinstance(guess, MarginOfError | StandardError) else None)
    label = show.plain(f"Error of {column}")
    return st.selectbox(label, study.columns.numeric, None, _labels(study), help=help, key=key)


def _error_form(study: Study, column: str, errors: str) -> MarginOfError | StandardError:
    guess = first_settings.guess_uncertainty(study.areas, column)
    known = isinstance(guess, MarginOfError | StandardError) and guess.column == errors
    return cast(MarginOfError | StandardError, guess) if known else MarginOfError(errors)


def _with_share_in_role(before: Study, grown: Study, new: tuple[Derived, ...]) -> Study:
    """A share whose part or whole was the estimate takes its place."""
    shares = [each for each in new if isinstance(each, SurveyShare)]
    for share, error in zip(shares, (each for each in new if isinstance(each, ShareError)), strict=False):
        if before.roles.estimate in (None, share.numerator, share.denominator):
            session.tell("success", f"“{share.name}” is now the direct estimate. Check its uncertainty under Columns.")
            form = _error_form(before, share.numerator, error.numerator_error)
            return with_share_as_estimate(grown, share, error, form)
    return grown


def _adjusted(study: Study, name: str) -> tuple[Derived, ...] | None:
    base = column_box(study, "Census value", "The measure in the last census.")
    now, then = (
        column_box(study, "Indicator now", "Such as per capita income."),
        column_box(study, "Indicator then", "The same in the census year."),
    )
    return (Ratio(name or f"adjusted {base}", now, then, base),) if base and now and then else None


def _residual(study: Study, name: str) -> tuple[Derived, ...] | None:
    column = column_box(study, "Previous census", "The measure in the last census.")
    predictors = st.multiselect(
        "Its predictors in that year",
        study.columns.numeric,
        help="What they leave unexplained tends to persist.",
        format_func=_labels(study),
        key="new-predictors",
    )
    within = column_box(study, "Apart for each", "Optional: such as an age group.", text=True)
    return (
        (Residual(name or f"{column} residual", column, tuple(predictors), within),) if column and predictors else None
    )


def _combined(study: Study, name: str) -> tuple[Derived, ...] | None:
    parts = st.multiselect(
        "Columns",
        study.columns.names,
        help="Such as state and county, or state and age group.",
        format_func=_labels(study),
        key="new-parts",
    )
    return (Combined(name or " / ".join(parts), tuple(parts)),) if len(parts) > 1 else None


def _weighted(study: Study, name: str) -> tuple[Derived, ...] | None:
    with st.container():
        parts = tuple(
            st.multiselect(
                "Outcomes to blend",
                study.columns.numeric,
                help="Fay took 3/4 of the three-person median and 1/4 of the five-person one.",
                format_func=_labels(study),
                key="new-outcomes",
                select_all=False,
            )
        )
        if len(parts) < 2:
            return None
        weights, errors = zip(*(_part(study, column, 1 / len(parts)) for column in parts), strict=True)
        blend = Weighted(name or blended_name(parts), parts, weights)
        variance = _variance(study, blend, errors) if all(errors) else ()
        alike = matching_blends(blend, study.columns.numeric, errors)
        label = show.plain(f"Also make {name_some([each.name for each in alike])}")
        help = "Columns named like these outcomes, blended with the same weights: the new outcome's covariates."
        return (blend, *variance, *(alike if alike and st.toggle(label, True, help=help) else ()))


def _part(study: Study, column: str, weight: float) -> tuple[float, str | None]:
    names, guess = study.columns.numeric, first_settings.guess_uncertainty(study.areas, column)
    with st.container(horizontal=True):
        chosen = st.number_input(
            show.plain(f"Weight of {column}"),
            value=weight,
            step=0.05,
            format="%g",
            help="Weights usually add up to 1.",
            width=220,
        )
        return chosen, st.selectbox(
            show.plain(f"Uncertainty of {column}"),
            names,
            names.index(guess.column) if guess else None,
            _labels(study),
            help="With one for every part, the blend's variance is made too.",
            width=220,
        )


def _variance(study: Study, blend: Weighted, errors: tuple[str, ...]) -> tuple[Derived]:
    guess = first_settings.guess_uncertainty(study.areas, blend.columns[0]) or study.roles.uncertainty
    likely: ErrorKind = "variance" if isinstance(guess, Variance) else "se"
    if isinstance(guess, MarginOfError):
        likely = "moe95" if guess.confidence == 0.95 else "moe90"
    with st.container(horizontal=True):
        kinds, help = list(ERROR_KINDS), "How those columns measure uncertainty."
        kind = st.selectbox("Given as", kinds, kinds.index(likely), ERROR_KINDS.__getitem__, help=help, width=220)
        help = "Of the parts' sampling errors. 0 takes them as independent, as Fay did."
        correlation = st.number_input("Their correlation", -1.0, 1.0, 0.0, 0.05, "%g", help=help, width=220)
    return (WeightedVariance(suffixed(blend.name, "variance"), errors, blend.weights, kind, correlation),)


FORMS: dict[str, Form] = {
    "A ratio": _ratio,
    "A share of two estimates, with its margin": _share,
    "A census value adjusted for growth": _adjusted,
    "The previous census's residual": _residual,
    "A weighted outcome, with its variance": _weighted,
    "An id from several columns": _combined,
}


def _add(new: tuple[Derived, ...]) -> None:
    def how(study: Study) -> Study:
        if taken := [column.name for column in new if column.name in study.columns.names]:
            raise InputError(f"There is already a column called “{taken[0]}”.", advice="Choose another name.")
        grown = study.change(derived=(*study.derived, *new))
        if isinstance(new[0], Combined) and len(set(study.columns.ids)) < len(study.columns):
            session.tell("success", f"“{new[0].name}” is now the area id.")
            return with_categories_apart(grown.put("roles.id", new[0].name))
        for column in new:
            grown.columns.text(column.name)  # a column that cannot be computed is refused here
        return _with_share_in_role(study, grown, new)

    session.change(how)


def _without(study: Study, columns: list[Derived]) -> Study:
    return study.without_columns(
        [each.name for each in columns], derived=tuple(each for each in study.derived if each not in columns)
    )


def _made(study: Study) -> None:
    for position, columns in enumerate(by_series(study.derived)):
        others = f", and likewise for {len(columns) - 1} more of its years" if len(columns) > 1 else ""
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            show.paragraph(f"“{columns[-1].name}” is {columns[-1].describe()}{others}")
            controls.action(
                "Remove",
                partial(_without, columns=columns),
                "Undo brings it back.",
                key=f"derived-{position}",
                type="tertiary",
            )


def _for_years(study: Study, new: tuple[Derived, ...]) -> tuple[Derived, ...]:
    """The new columns, for every year if the estimate has several, they are made of one year's and the user agrees."""
    if len(series(study.roles.estimate or "", study.columns.names)) < 2:
        return new
    each_year = tuple(one for column in new for one in for_every_year(column, study.columns.names))
    help = "The models of several years then find each year's column by its name."
    return each_year if len(each_year) > len(new) and st.toggle("For every year", True, help=help) else new


def draw(study: Study) -> None:
    _made(study)
    with st.container(horizontal=True):
        kind = st.selectbox("Make", list(FORMS), help="The new column can take any role, or be a covariate.")
        name = st.text_input(
            "Call it", placeholder="A name is made up if you give none", help="The new column's name."
        ).strip()
    with st.container(horizontal=True):
        new = FORMS[kind](study, name)
    new = new and _for_years(study, new)
    st.button(
        "Add the column",
        type="primary",
        disabled=new is None,
        on_click=_add,
        args=(new,),
        help="Fill in the boxes first.",
    )

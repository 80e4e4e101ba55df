"""The areas, checked and edited: what every model starts from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask, Texts, divide
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.preparing.choices import Edit, VariancePolicy
from sae_core.preparing.columns import Columns
from sae_core.preparing.derived import ShareError, SurveyShare
from sae_core.preparing.geography import Geography
from sae_core.preparing.naming import full_names, total_row_notices
from sae_core.preparing.roles import Exposure, Roles, SampleCount, SampleSize
from sae_core.preparing.smoothing import variance_power
from sae_core.preparing.variances import Variances, sampling_variances


def share_notices(roles: Roles, columns: Columns) -> list[Notice]:
    """What was met in making the estimate and its error, if they are made so."""
    share, error = columns.recipe(roles.estimate or ""), roles.uncertainty and columns.recipe(roles.uncertainty.column)
    if not (isinstance(share, SurveyShare) and isinstance(error, ShareError)):
        return []
    if error.part and (larger := columns.numbers(error.numerator) > columns.numbers(error.denominator)).any():
        raise InputError(
            f"“{error.numerator}” is larger than “{error.denominator}”, so it is no part of it.",
            code="not-a-share",
            column=error.numerator,
            areas=columns.ids[larger],
            advice="Correct it, or make a ratio in place of a share.",
        )
    parts = filter(None, (error.numerator, error.denominator, error.numerator_error, error.denominator_error))
    notices = [notice for part in parts for notice in columns.number_notices(part)]
    notices.append(Notice("share", f"“{error.name}” is {error.describe()}.", "info", error.name))
    if (rows := error.taken_as_ratio(columns)).any():
        message = "The formula for a share's error leaves nothing under its root, so the wider one for a ratio is used."
        notices.append(Notice("share-as-ratio", message, "info", error.name, tuple(columns.ids[rows])))
    return notices


@dataclass(frozen=True, eq=False)
class Areas:
    """One row for each area, in input order."""

    columns: Columns
    geography: Geography
    roles: Roles
    reported: Floats  # the direct estimate before any edit
    direct: Floats  # NaN where there is none to use
    variance: Floats  # NaN where there is none to use, 0 for a full count
    variances: Variances | None = None
    set_aside: dict[Edit, Mask] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.direct)

    @property
    def ids(self) -> Texts:
        return self.columns.ids

    @property
    def named(self) -> bool:
        """Whether the names say more than the ids."""
        return bool(self.roles.name or self.columns.identity.fips)

    @cached_property
    def own_variance(self) -> Floats:
        """The survey's own, before any smoothing. Only where it gives none is it the one that stands in."""
        raw = self.variance if self.variances is None else self.variances.raw
        return np.where((raw > 0) & (self.variance > 0), raw, self.variance)

    @cached_property
    def population(self) -> Floats:
        """NaN where it is unknown or not positive."""
        values = self.optional(self.roles.population)
        return np.where(values > 0, values, np.nan)

    @cached_property
    def labels(self) -> Texts:
        """Names with their ids, for lists to search in."""
        if not self.named:
            return self.names
        endings = " (" + self.ids + ")"
        return np.array(
            [name.removesuffix(end) + end for name, end in zip(self.names, endings, strict=True)], dtype=object
        )

    @cached_property
    def names(self) -> Texts:
        """What to call each area. No two are alike."""
        return full_names(self.columns, self.roles.name)

    def edited_out(self, column: str) -> Mask:
        return _edited_out(self.set_aside, column, len(self))

    def values(self, column: str) -> Floats:
        """A column's numbers after the edits."""
        return np.where(self.edited_out(column), np.nan, self.columns.numbers(column))

    def optional(self, column: str | None) -> Floats:
        """The numbers of a role that may be unfilled."""
        return self.values(column) if column else np.full(len(self), np.nan)

    def notice(
        self, code: str, message: str, rows: Mask, note: str = "", warn: bool = False, advice: str = ""
    ) -> list[Notice]:
        """A notice about these rows, or none if there are none."""
        if not rows.any():
            return []
        return [Notice(code, message, "warning" if warn else "info", None, tuple(self.ids[rows]), note, advice)]


def _edited_out(set_aside: dict[Edit, Mask], column: str, count: int) -> Mask:
    masks = [rows for edit, rows in set_aside.items() if edit.target == column]
    return np.logical_or.reduce([np.zeros(count, dtype=bool), *masks])


@cached
def prepare_areas(
    columns: Columns, geography: Geography, roles: Roles, edits: tuple[Edit, ...], policy: VariancePolicy
) -> Areas:
    _check_ids(columns, roles.id)
    ids = columns.ids
    notices = [*columns.notices, *total_row_notices(columns, roles.id, roles.name), *_fips_notices(columns, roles)]
    set_aside = {edit: edit_breaks(edit, columns) for edit in edits}
    for edit, rows in set_aside.items():
        if rows.any():
            note = f"{edit.target} set aside by an edit"
            notices.append(Notice("edit", edit.describe() + ".", "info", edit.target, tuple(ids[rows]), note))
        if (
            untested := np.isnan(_tested(edit, columns))
            & (columns.text(edit.target) != "")
            & (edit.column != edit.target)
        ).any():
            message = f"An edit could not be tested for want of a value, so {edit.target} is kept: {edit.describe()}."
            notices.append(Notice("edit-untested", message, "warning", edit.column, tuple(ids[untested])))
    missing = np.full(len(columns), np.nan)
    if roles.estimate is None:
        return Areas(columns, geography, roles, missing, missing, missing, None, set_aside, tuple(notices))
    reported = _reported(columns, roles)
    direct = np.where(_edited_out(set_aside, roles.estimate, len(columns)), np.nan, reported)
    notices += columns.number_notices(roles.estimate)
    if roles.uncertainty is None:
        return Areas(columns, geography, roles, reported, direct, missing, None, set_aside, tuple(notices))
    notices += [notice for column in roles.uncertainty.columns for notice in columns.number_notices(column)]
    notices += share_notices(roles, columns)
    unsampled = np.isnan(reported)
    if isinstance(roles.uncertainty, SampleCount | SampleSize):
        unsampled |= columns.numbers(roles.uncertainty.column) == 0
    if unsampled.any():
        message = "There is no direct estimate, or no sample behind it."
        notices.append(
            Notice("unsampled", message, "info", roles.estimate, tuple(ids[unsampled]), "no direct estimate")
        )
    direct = np.where(unsampled, np.nan, direct)
    _check_rates(direct, roles, ids)
    variances = sampling_variances(direct, roles, policy, columns)
    direct = np.where(np.isnan(variances.used), np.nan, direct)
    return Areas(
        columns,
        geography,
        roles,
        reported,
        direct,
        variances.used,
        variances,
        set_aside,
        (*notices, *variances.notices),
    )


def _check_ids(columns: Columns, column: str) -> None:
    ids = pd.Index(columns.ids, dtype=object)
    if len(ids) == 0:
        raise InputError("No areas are left in the study.")
    if (blank := np.flatnonzero(ids == "")).size:
        raise InputError(
            f"“{column}” is blank in data row {name_some(list(blank + 1))}. Every area needs an id: fill it in, or "
            "leave those rows out.",
            code="blank-id",
            column=column,
        )
    if not ids.is_unique:
        raise InputError(
            f"“{column}” has repeated ids. Each area needs one row: keep the rows of one year or variable, "
            "spread them into columns, or use an id made of several columns.",
            code="repeated-id",
            column=column,
            areas=ids[ids.duplicated()].unique(),
        )


def _fips_notices(columns: Columns, roles: Roles) -> list[Notice]:
    fips, state = columns.identity.fips, columns.state_column
    supplied = [
        *([] if roles.name else ["the names"]),
        *([] if state in columns.own_names else [f"the column “{state}”"]),
    ]
    if fips is None or not supplied:
        return []
    message = f"The ids are read as the FIPS codes of US {fips.level}, which supply {' and '.join(supplied)}."
    return [Notice("fips", message, "info", roles.id)]


def _tested(edit: Edit, columns: Columns) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return columns.numbers(edit.column) / (columns.numbers(edit.per) if edit.per else 1)


def edit_breaks(edit: Edit, columns: Columns) -> Mask:
    """Where the edit removes a value. A missing tested value breaks no limit."""
    tested = _tested(edit, columns)
    low = -np.inf if edit.minimum is None else edit.minimum
    high = np.inf if edit.maximum is None else edit.maximum
    outside = (tested <= low) | (tested >= high) if edit.strict else (tested < low) | (tested > high)
    return outside & (columns.text(edit.target) != "")


def _reported(columns: Columns, roles: Roles) -> Floats:
    assert roles.estimate is not None
    values = columns.numbers(roles.estimate)
    if not isinstance(roles.uncertainty, Exposure):
        return values
    exposure = columns.numbers(roles.uncertainty.column)
    impossible = (values < 0) | (exposure < 0) | ((values > 0) & ~(exposure > 0))
    if not roles.uncertainty.expected:
        impossible |= values > exposure
    if impossible.any():
        raise InputError(
            f"“{roles.estimate}” must count events, from 0 up, out of a positive “{roles.uncertainty.column}”; there "
            "can be more events than that only if it is an expected count.",
            code="impossible-count",
            column=roles.estimate,
            areas=columns.ids[impossible],
            advice="Correct these.",
        )
    if not (values > 0).any():
        raise InputError(
            f"“{roles.estimate}” counts no events at all, so there is no rate to model.", column=roles.estimate
        )
    return roles.uncertainty.per * divide(values, exposure)


def _check_rates(direct: Floats, roles: Roles, ids: Texts) -> None:
    if roles.whole and (outside := (direct < 0) | (direct > roles.whole)).any():
        raise InputError(
            f"“{roles.estimate}” was declared as a {roles.kind}, but is outside 0 to {roles.whole:g}.",
            code="outside-range",
            column=roles.estimate,
            areas=ids[outside],
            advice="Check whether it is a percentage, a proportion or an amount.",
        )


def follows_level(areas: Areas) -> bool:
    """Whether this is an amount that is never negative, and whose variance grows at least as its square root does."""
    roles = areas.roles
    if areas.variances is None or roles.whole or isinstance(roles.uncertainty, Exposure) or (areas.reported < 0).any():
        return False
    return variance_power(areas.reported, areas.variances.raw, roles, areas.columns) > 0.5

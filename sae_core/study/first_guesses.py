"""First guesses for a table that has just been read, and the changes that are guessed along with a choice."""

from contextlib import suppress
from pathlib import PurePath

import numpy as np
import pandas as pd

from sae_core.common.cache import cached
from sae_core.common.notices import InputError
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.preparing.columns import Columns
from sae_core.preparing.derived import Combined, ShareError, SurveyShare
from sae_core.preparing.geography import EdgeList, MapKeys
from sae_core.preparing.roles import (
    Exposure,
    Kind,
    MarginOfError,
    Roles,
    StandardError,
    Uncertainty,
    uncertainty_of_kind,
)
from sae_core.reading.guessing.names import suffixed
from sae_core.reading.guessing.roles import RoleGuess, guess_roles
from sae_core.reading.guessing.uncertainty import named_uncertainties, stated_confidence
from sae_core.reading.table import Table
from sae_core.sources.long_table import carried_roles
from sae_core.study.joining import first_shape, with_guessed_join, with_map_by_code, with_spread
from sae_core.study.naming import indicator_guess, with_guessed_indicator, with_guessed_names
from sae_core.study.presets import PAPER_MINIMUM_CASES, has_paper_columns, logged_block, paper_study
from sae_core.study.shapes import shaped
from sae_core.study.specifications import Recipe
from sae_core.study.study import Study


def guessed_study(table: Table) -> Study:
    """Roles guessed from the table, to be confirmed. No covariate is chosen for the user."""
    if has_paper_columns(table):
        return paper_study(table).change(roles_confirmed=False)
    shape, area = first_shape(table)
    guess = guess_roles(shaped(table, shape))
    roles = Roles(
        id=area,
        estimate=guess.estimate,
        uncertainty=guessed_uncertainty(guess),
        name=guess.name,
        sample_size=guess.sample_size,
        population=guess.population,
        parent=guess.parent,
        truth=guess.truth,
        kind=guess.kind,
    )
    model = Counts() if isinstance(roles.uncertainty, Exposure) else FayHerriot()
    study = Study((table,), roles, title=PurePath(table.name).stem, roles_confirmed=False, model=model)
    return with_guessed_names(with_map_by_code(study.change(map_keys=MapKeys(every_code=True)).with_shape(shape)))


def guessed_uncertainty(guess: RoleGuess) -> Uncertainty | None:
    if not (guess.uncertainty and guess.uncertainty_kind):
        return None
    uncertainty = uncertainty_of_kind(guess.uncertainty_kind, guess.uncertainty, guess.confidence)
    if guess.upper:
        return uncertainty.change(upper=guess.upper)
    if guess.design_effect:
        return uncertainty.change(design_effect=guess.design_effect)
    return uncertainty.change(expected=True) if guess.expected else uncertainty


def likely_form(study: Study, column: str) -> Uncertainty | None:
    """What a column picked as the uncertainty seems to be: by its name, or as the whole of which counts are a part."""
    if named := next((each for each in named_uncertainties(study.columns.numeric) if each.column == column), None):
        return uncertainty_of_kind(named.kind, column, stated_confidence(column))
    with suppress(InputError):
        pairs = np.column_stack([study.columns.numbers(name) for name in (study.roles.estimate or "", column)])
        events, people = pairs[np.isfinite(pairs).all(axis=1)].T
        if events.size and not (pairs % 1 > 0).any() and ((events >= 0) & (events <= people)).all():
            return Exposure(column)
    return None


def with_estimate(study: Study, column: str | None) -> Study:
    """Another direct estimate. The uncertainty, larger area's value and truth of the old one do not carry over."""
    roles = study.roles.change(estimate=column)
    if column not in study.main.columns:
        return study.change(roles=roles)
    new = guess_roles(study.main, column)
    old = guess_roles(study.main, study.roles.estimate) if study.roles.estimate in study.main.columns else RoleGuess()
    named = roles.uncertainty and roles.uncertainty.column
    if new.uncertainty != named and (new.uncertainty or named == old.uncertainty):
        same_kind = roles.uncertainty and new.uncertainty and type(roles.uncertainty) is type(guessed_uncertainty(new))
        roles = (
            roles.put("uncertainty.column", new.uncertainty)
            if same_kind
            else roles.change(uncertainty=guessed_uncertainty(new))
        )
        roles = roles.put("uncertainty.upper", new.upper) if new.upper else roles
    followers = [role for role in ("parent", "truth", "kind") if getattr(roles, role) == getattr(old, role)]
    return study.change(roles=roles.change(**{role: getattr(new, role) for role in followers}))


def with_joined_table(study: Study, table: Table) -> Study:
    """Another table joined on guessed keys; with no keys if none can be guessed."""
    added = study.with_new_table(table)
    return with_guessed_join(added, added.tables[-1].name)


def with_combined_id(study: Study, columns: tuple[str, ...]) -> Study:
    combined = Combined(" / ".join(columns), columns)
    return with_categories_apart(study.change(derived=(*study.derived, combined)).put("roles.id", combined.name))


def with_categories_apart(study: Study) -> Study:
    """If the id is a place and a category, such as an age group, each category is a group of its own."""
    columns = (*study.grouping.columns, *study.columns.identity.category_columns)
    return study.put("grouping.columns", tuple(dict.fromkeys(columns)))


def telling_apart(study: Study) -> str | None:
    """A column of few values, such as year or age group, that tells apart the rows which share an id."""
    columns = study.columns
    few = [name for name in study.main.columns if len(set(columns.text(name))) <= 200]
    return next(
        (name for name in few if len(set(zip(columns.ids, columns.text(name), strict=True))) == len(columns)), None
    )


def with_spread_table(study: Study, across: tuple[str, ...]) -> Study:
    """The first table spread by these columns, or not at all. The roles follow their columns, to be confirmed."""
    spread, name = with_spread(study, across), study.tables[0].name
    was_spread = study.source or study.shape(name).across
    long_roles = guessed_study(study.rows_kept(name)).roles.change(id=study.roles.id) if was_spread else study.roles
    spread = spread.change(roles=carried_roles(long_roles, spread.main), roles_confirmed=False)
    return with_guessed_indicator(spread, indicator_guess(study))


def suggested_recipe(study: Study) -> Recipe | None:
    """The paper's four regressions in logs, given a larger area's value and covariates paired with theirs."""
    guess = guess_roles(study.main)
    if not (study.roles.parent and guess.blocks):
        return None
    named = [(study.roles.parent, (study.roles.parent,)), *guess.blocks[:2]]
    blocks = [logged_block(name, *columns) for name, columns in named]
    return Recipe(blocks[0], blocks[1], blocks[2] if len(blocks) > 2 else Recipe().second, PAPER_MINIMUM_CASES)


def region_columns(study: Study) -> list[str]:
    """Columns that could name larger regions: text first, then whole numbers."""
    roles = study.roles
    own = (roles.name, roles.estimate, *roles.uncertainty_columns, roles.truth)
    return [column for column in _coarse_columns(study.columns) if column not in own]


@cached
def _coarse_columns(columns: Columns) -> list[str]:
    def coarse(column: str) -> bool:
        if column not in columns.numeric:
            return 3 <= len(pd.unique(columns.text(column))) <= len(columns) / 2
        values = pd.Series(columns.numbers(column)).dropna()
        return 3 <= values.nunique() <= len(columns) / 2 and bool((values % 1 == 0).all())

    return sorted(filter(coarse, columns.names), key=lambda column: column in columns.numeric)


def with_edge_list(study: Study, table: Table) -> Study:
    """The study with a table whose first two columns are pairs of neighbours."""
    if len(table.columns) < 2:
        raise InputError("A list of neighbours needs two columns: an area's id and its neighbour's.")
    added = study.with_new_table(table)
    return added.change(edge_list=EdgeList(added.tables[-1].name, *table.columns[:2]))


def share_columns(
    share: SurveyShare, errors: tuple[str, str | None], part: bool, word: str
) -> tuple[SurveyShare, ShareError]:
    """The share and its error, whose name ends in `word`. `errors` are the columns of its two parts' errors."""
    name = suffixed(share.name, word)
    return share, ShareError(name, share.numerator, share.denominator, *errors, part, share.per)


def with_share_as_estimate(
    study: Study, share: SurveyShare, error: ShareError, like: MarginOfError | StandardError
) -> Study:
    """For columns that the study has. The error is given as its parts' are, which `like` says."""
    kinds: dict[float, Kind] = {1: "proportion", 100: "percent"} if error.part else {}
    roles = study.roles.change(
        estimate=share.name, uncertainty=like.change(column=error.name), kind=kinds.get(share.per, "amount")
    )
    return study.change(roles=roles)


def with_share(study: Study, share: SurveyShare, error: ShareError, like: MarginOfError | StandardError) -> Study:
    if taken := [column.name for column in (share, error) if column.name in study.columns.names]:
        raise InputError(f"There is already a column called “{taken[0]}”.", advice="Rename it.")
    return with_share_as_estimate(study.change(derived=(*study.derived, share, error)), share, error, like)

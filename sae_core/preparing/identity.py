"""What an id says: which place a row is about and, in a table of places by age group or indicator, which category."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.common.arrays import Texts
from sae_core.reading.geography.fips import Fips, joined_code, recognise
from sae_core.reading.guessing.vocabulary import ANY_AREA, contains, means, mentions, name_words, phrases

_CROSSED = 0.7  # at least this share of all pairs of place and category must have a row


@dataclass(frozen=True, eq=False)
class Identity:
    place: Texts | None = None  # None: the id itself
    fips: Fips | None = None
    category_columns: tuple[str, ...] = ()
    category: Texts | None = None


def names_a_place(column: str) -> bool:
    words = {word.removesuffix(end) for word in name_words(column).split("_") for end in ("", *phrases("place_ending"))}
    named = contains(column, "place_stem") or any(means(word, *ANY_AREA, "other_place", "name") for word in words)
    return named and not _names_a_category(column)


def _names_a_category(column: str) -> bool:
    return mentions(column, "age") or contains(column, "year", "group", "category", "category_stem")


def identify(parts: dict[str, Texts]) -> Identity:
    """Tell the place from the category, given the columns that the id is made of."""
    if len(parts) < 2:
        return Identity(fips=recognise(*parts.values()) if parts else None)
    categories = _category_columns(parts)
    places = [values for name, values in parts.items() if name not in categories]
    place = _joined(places, " / ")
    if not categories:
        return Identity(fips=_fips(places, place))
    return Identity(place, _fips(places, place), categories, _joined((parts[name] for name in categories), ", "))


def _joined(parts: Iterable[Texts], between: str) -> Texts:
    return np.array([between.join(row) for row in zip(*parts, strict=True)], dtype=object)


def _levels(values: Texts) -> int:
    return len(pd.unique(values))


def _digits(values: Texts) -> bool:
    return all(map(str.isdigit, pd.unique(values)))


def _category_columns(parts: dict[str, Texts]) -> tuple[str, ...]:
    """The parts that every place has much the same values of. Counties numbered within states are not such."""
    unsure = [name for name in parts if not _names_a_category(name)] or list(parts)
    places = [name for name in unsure if names_a_place(name)] or [max(unsure, key=lambda name: _levels(parts[name]))]
    found = [name for name in parts if name not in places and (_names_a_category(name) or not _digits(parts[name]))]
    if not found:
        return ()
    place, category = (_joined((parts[name] for name in parts if (name in found) == side), "\x1f") for side in (0, 1))
    sizes = _levels(place), _levels(category)
    return tuple(found) if min(sizes) > 1 and len(place) >= _CROSSED * sizes[0] * sizes[1] else ()


def _fips(places: list[Texts], place: Texts) -> Fips | None:
    """One column that says it all, or a state's code and then a county's of three digits."""
    for values in places:
        if _levels(values) == _levels(place) and (found := recognise(values)):
            return found
    if len(places) == 2 and all(map(_digits, places)):
        return recognise(joined_code(places)) or recognise(joined_code(places[::-1]))
    return None

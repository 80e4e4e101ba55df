"""Setting up the model that is anchored on the last census, where a study has the columns for it."""

from contextlib import suppress

from sae_core.common.arrays import divide
from sae_core.common.notices import InputError
from sae_core.families.anchored import Anchored
from sae_core.preparing.derived import Ratio, for_every_year
from sae_core.preparing.design import Term
from sae_core.preparing.last_census import agree, readable
from sae_core.reading.guessing.names import series, stem, year_of
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

NAME = "Anchored on the census"


def can_anchor(study: Study) -> bool:
    """Whether an earlier census and its year are found, and no specification is anchored yet."""
    if any(model.anchored for model in study.models):
        return False
    with suppress(InputError):
        return not Anchored().unsuitable(study.areas) and Anchored().anchor_year(study.areas) is not None
    return False


def with_anchor(study: Study) -> Study:
    """With the fullest regression added once more, anchored."""
    fullest = max(study.specifications, key=lambda each: len(each.terms))
    model = Anchored(scale=study.model_of(fullest.name).fitted_scale)
    census, year = model.census_column(study.areas), model.anchor_year(study.areas)
    terms = []
    for term in fullest.terms:
        if census and year and (grown := _as_growth(study, term, census, year)):
            study = study.change(derived=(*study.derived, *for_every_year(grown, study.columns.names)))
            term = term.change(column=grown.name)
        terms.append(term)
    model = model.change(census=census, census_year=year)
    return study.with_specification(Specification(study.unused_name(NAME), tuple(terms), model))


def _as_growth(study: Study, term: Term, census: str, year: int) -> Ratio | None:
    """A covariate given for one year only, as the census grown by a yearly series, if that is what it is."""
    columns, now = study.columns, year_of(study.roles.estimate)
    if term.column not in columns.numeric or len(series(term.column, columns.names)) > 1:
        return None
    if agree(columns.numbers(term.column), columns.numbers(census)):
        return None
    name = f"{stem(columns.source(term.column)[1])} yearly [{now}]"
    for index, values in readable(columns):
        base = series(index, columns.numeric).get(year) if year_of(index) == now else None
        if base and agree(
            columns.numbers(term.column), columns.numbers(census) * divide(values, columns.numbers(base))
        ):
            return None if name in columns.names else Ratio(name, index, base, census)
    return None

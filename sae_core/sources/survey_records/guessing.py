"""A first reading of survey records and their population file, for the user to confirm."""

from sae_core.reading.cells import loose_name
from sae_core.reading.guessing.vocabulary import Concept, contains, ends_with, mentions
from sae_core.reading.table import Table
from sae_core.sources.survey_records.replicates import guess_replicates, likely_replicates, numbered_series
from sae_core.sources.survey_records.settings import Paired, Population
from sae_core.sources.survey_records.source import SurveyRecords

_AREAS: tuple[tuple[Concept, ...], ...] = (("area",), ("local_area", "area_id"), ("larger_area",))


def _all_named(table: Table, *concepts: Concept, numeric: bool = False) -> list[str]:
    return [c for c in table.columns if mentions(c, *concepts) and (not numeric or table.is_numeric(c))]


def _named(table: Table, concept: Concept, numeric: bool = False) -> str | None:
    return next(iter(_all_named(table, concept, numeric=numeric)), None)


def _has_decimals(table: Table, column: str) -> bool:
    return table.is_numeric(column) and any("." in cell or "," in cell for cell in table.text(column)[:200])


def _repeats(table: Table, column: str) -> bool:
    return len(set(table.text(column))) < len(table)


def _weight(table: Table) -> str | None:
    """The weight is never one of a numbered series of replicates. A column that they are named after is preferred."""
    series = {stem: columns for stem, columns in numbered_series(table).items() if len(columns) >= 4}
    numbered = {column for columns in series.values() for column in columns}
    free = [column for column in _all_named(table, "weight", numeric=True) if column not in numbered]
    stems = {stem.rstrip("_.") for stem in series}
    return next(iter(sorted(free, key=lambda column: column.rstrip("_.0") not in stems)), None)


def guess_records(table: Table) -> SurveyRecords:
    """A design is guessed only from columns that name it."""
    named = (column for concepts in _AREAS for column in _all_named(table, *concepts))
    areas = [column for column in named if _repeats(table, column) and not _has_decimals(table, column)]
    texts = [column for column in table.columns if not table.is_numeric(column) and _repeats(table, column)]
    source = SurveyRecords(
        table.name,
        next(iter(areas + texts), None),
        weight=_weight(table),
        strata=_named(table, "stratum"),
        clusters=_named(table, "cluster"),
    )
    if source.strata or source.clusters:
        source = source.change(stratum_size=_named(table, "stratum_size", numeric=True))
    if replicates := likely_replicates(table, source.weight):
        source = source.change(replicates=guess_replicates(table, source.weight, replicates))
    taken = {*replicates, source.area, source.weight, source.strata, source.clusters, source.stratum_size, *areas}
    free = [c for c in table.columns if c not in taken and table.is_numeric(c) and not table.is_code(c)]
    free = [column for column in free if not ends_with(column, "id", "record")]
    return with_outcome(source, table, next(iter(free), None))


def with_outcome(source: SurveyRecords, table: Table, outcome: str | None) -> SurveyRecords:
    """Another outcome, with the statistic that suits it. A total stays a total."""
    if outcome is None:
        return source.change(outcome=None, yes=())
    values = set(table.text(outcome)) - {""}
    binary = values <= {"0", "1"} or not table.is_numeric(outcome)
    yes = tuple(sorted(value for value in values if value.lower() in ("yes", "y", "true")))
    statistic = source.statistic if source.statistic == "total" else "proportion" if binary else "mean"
    covariates = tuple(each for each in source.covariates if each.column != outcome)
    return source.change(outcome=outcome, statistic=statistic, yes=yes, covariates=covariates)


def guess_population(table: Table, source: SurveyRecords, records: Table) -> Population:
    """The areas are in the column that shares most values with the records'."""
    sampled = set(records.text(source.area)) if source.area else set()
    area = max(table.columns, key=lambda column: (len(sampled & set(table.text(column))), column == source.area))
    sizes = _all_named(table, "population", numeric=True) + _all_named(table, "size", numeric=True)
    sizes = [column for column in sizes if not contains(column, "sample") and not _repeats(table, area)]
    truths = [column for column in table.columns if contains(column, "truth")]
    truth = next((column for column in truths if (source.outcome or "") in column), None)
    return Population(table.name, area, next(iter(sizes), None), truth or (truths[0] if len(truths) == 1 else None))


def pair(column: str, population: Table) -> Paired:
    """A column of the records with its namesake, or else with the only column whose name holds its own."""
    alike = [each for each in population.columns if loose_name(column) in loose_name(each)]
    same = [each for each in alike if loose_name(each) == loose_name(column)]
    return Paired(column, same[0] if same else alike[0] if len(alike) == 1 else None)

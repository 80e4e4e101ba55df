"""The user's records and population table, as arrays over one list of areas."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints, Mask, Texts, divide
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.models.survey_records.direct import SurveyDesign
from sae_core.models.survey_records.replicates import ReplicateDesign
from sae_core.reading.joins import match_rows
from sae_core.reading.table import Table
from sae_core.sources.base import condition, kept_rows
from sae_core.sources.estimating import incomplete, labels_of, numbers_of, table_called
from sae_core.sources.survey_records.replicates import replicate_design
from sae_core.sources.survey_records.settings import Paired, Population, SurveySettings


@dataclass(frozen=True, eq=False)
class Frame:
    """The population table, whose row j is in the area `ids[codes[j]]`."""

    named: Population
    table: Table
    codes: Ints
    ids: Texts

    @property
    def lists_units(self) -> bool:
        return len(self.codes) > len(self.ids)

    def means(self, column: str) -> Floats:
        values = numbers_of(self.table, column)
        known = np.isfinite(values)
        sums, counts = (np.bincount(self.codes[known], each, len(self.ids)) for each in (values[known], None))
        return divide(sums.astype(float), counts)

    @property
    def sizes(self) -> Floats | None:
        if self.named.size:
            return self.means(self.named.size)
        return np.bincount(self.codes).astype(float) if self.lists_units else None


@dataclass(frozen=True, eq=False)
class Sample:
    """Record j has the outcome `y[j]` and lies in the area `ids[area[j]]`."""

    records: Table
    y: Floats
    area: Ints
    ids: Texts
    design: SurveyDesign | ReplicateDesign
    frame: Frame | None
    notices: list[Notice]

    def paired(self, variable: Paired) -> tuple[Floats, Floats]:
        """A variable in each record, and its population mean in each area."""
        if self.frame is None or variable.mean is None:
            raise incomplete(f"Name the column of the population file that holds the mean of “{variable.column}”.")
        return numbers_of(self.records, variable.column), self.frame.means(variable.mean)


def read_sample(source: SurveySettings, tables: tuple[Table, ...]) -> Sample:
    records = table_called(source.table, tables)
    if source.area is None or source.outcome is None:
        raise incomplete("Name the column of areas, and the column to estimate.")
    area, ids = pd.factorize(labels_of(records, source.area), sort=True)
    notices = list(records.notices)
    frame = _frame(source.population, tables) if source.population else None
    if frame:
        area, ids = _places(ids, frame, notices)[area], frame.ids
    if source.weight is None:
        message = "No weights were named, so every record counts alike, as in a simple random sample."
        notices.append(Notice("no-weights", message, "info"))
    sample = Sample(records, _outcome(source, records), area, ids, _design(source, records, notices), frame, notices)
    return _subpopulation(sample, *kept_rows(records, source.keep)) if condition(source.keep) else sample


def _subpopulation(sample: Sample, kept: Mask, notices: list[Notice]) -> Sample:
    """The other records stay in the design with no weight, since how many were drawn was a matter of chance."""
    if sample.frame:
        raise incomplete("The models on a population file take all the records. Remove that file, or keep every row.")
    design = replace(sample.design, weights=np.where(kept, sample.design.weights, 0.0))
    if isinstance(design, ReplicateDesign):
        design = replace(design, replicates=np.where(kept, design.replicates, 0.0))
    area = np.zeros_like(sample.area)
    present, area[kept] = np.unique(sample.area[kept], return_inverse=True)
    if gone := tuple(np.delete(sample.ids, present)):
        notices = [
            *notices,
            Notice("none-kept", "Areas with none of the records kept are left out.", "info", areas=gone),
        ]
    y, ids = np.where(kept, sample.y, 0.0), sample.ids[present]
    return replace(sample, y=y, area=area, ids=ids, design=design, notices=[*sample.notices, *notices])


def _frame(named: Population, tables: tuple[Table, ...]) -> Frame:
    table = table_called(named.table, tables)
    if named.area is None:
        raise incomplete(f"Name the column of areas in {table.name}.")
    codes, ids = pd.factorize(labels_of(table, named.area))
    if named.size and len(ids) < len(codes):
        raise InputError(
            f"{table.name} has several rows for some areas.",
            code="repeated-area",
            areas=ids[np.bincount(codes) > 1],
            advice="Remove the repeats or, if it has a row for each unit, clear the column of population sizes.",
        )
    return Frame(named, table, codes, ids)


def _places(sampled: Texts, frame: Frame, notices: list[Notice]) -> Ints:
    match = match_rows([sampled], [frame.ids], near=True)
    if (match.rows < 0).any():
        raise InputError(
            f"Some sampled areas are not in {frame.table.name}.",
            code="unknown-area",
            areas=sampled[match.rows < 0],
            advice="Add them, or check its column of areas.",
        )
    notices += frame.table.notices
    if match.near:
        pairs = name_some([f"{left} = {right}" for left, right in match.near], 3)
        notices.append(Notice("near-matches", f"Areas spelt differently in the two files were matched: {pairs}."))
    return match.rows


def _outcome(source: SurveySettings, records: Table) -> Floats:
    assert source.outcome is not None
    if source.statistic != "mean" and source.yes:
        text = records.text(source.outcome)
        return np.where(text == "", np.nan, pd.Index(text, dtype=object).isin(source.yes))
    ask = f"Say which values of “{source.outcome}” count as yes."
    if not records.is_numeric(source.outcome):
        raise incomplete(ask if source.statistic != "mean" else f"“{source.outcome}” is text. Estimate a proportion.")
    y = numbers_of(records, source.outcome)
    if source.statistic == "proportion" and not np.isin(y[np.isfinite(y)], (0, 1)).all():
        raise incomplete(ask)
    return y


def _design(source: SurveySettings, records: Table, notices: list[Notice]) -> SurveyDesign | ReplicateDesign:
    def codes(column: str | None) -> Ints | None:
        return pd.factorize(labels_of(records, column))[0] if column else None

    def numbers(column: str | None) -> Floats | None:
        return numbers_of(records, column) if column else None

    if source.weight is None and source.statistic == "total":
        raise incomplete("A total needs the survey's weights. Name their column.")
    weights = numbers_of(records, source.weight) if source.weight else np.ones(len(records))
    if source.replicates:
        if source.weight is None:
            raise incomplete("Replicate weights need the full-sample weight too. Name its column.")
        return replicate_design(source.replicates, records, weights, notices)
    sizes = numbers(source.stratum_size), numbers(source.cluster_size)
    return SurveyDesign(weights, codes(source.strata), codes(source.clusters), *sizes)

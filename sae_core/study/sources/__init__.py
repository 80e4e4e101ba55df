"""Ways to arrive at one row for each area from other kinds of table."""

from sae_core.cache import remembered
from sae_core.reading.table import Table
from sae_core.study.sources.census.source import CensusUpdate
from sae_core.study.sources.records.source import SurveyRecords
from sae_core.study.sources.widening import Widening

AnySource = Widening | CensusUpdate | SurveyRecords


@remembered(16)
def build_source(source: AnySource, tables: tuple[Table, ...]) -> Table:
    return source.build(tables)

"""Ways to arrive at one row for each area from other kinds of table."""

from sae_core.common.cache import cached
from sae_core.reading.table import Table
from sae_core.sources.census_update.source import CensusUpdate
from sae_core.sources.long_table import LongTable
from sae_core.sources.survey_records.source import SurveyRecords

AnySource = LongTable | CensusUpdate | SurveyRecords


@cached
def build_source(source: AnySource, tables: tuple[Table, ...]) -> Table:
    return source.build(tables)

"""The census update as it is saved in a study."""

from dataclasses import replace
from typing import ClassVar

from sae_core.display import Sheet
from sae_core.models.census_update.spree import Rescale
from sae_core.notices import InputError, Notice, name_some
from sae_core.reading.table import Table
from sae_core.study.sources.census.settings import ESTIMATORS, UNCHANGED, Counts, Registers, Relabel, Share
from sae_core.study.sources.census.sheets import update_sheets
from sae_core.study.sources.census.updating import POPULATION, Updated, run_update
from sae_core.study.sources.estimating import TRUTH, EstimatingSource, Made


class CensusUpdate(EstimatingSource, frozen=True):
    """SPREE on the `counts`, the other methods on the `registers`, or both side by side."""

    counts: tuple[Counts, ...] = ()
    registers: Registers | None = None
    blend: tuple[Share, ...] = ()
    category: str | None = None  # the one whose estimates the study shows; the first by default
    year: str | None = None  # the latest by default
    relabels: tuple[Relabel, ...] = ()
    rescale: Rescale | None = None
    constant: float = 0.0
    compare: bool = True  # also fit the cases that need less, and the synthetic estimators

    title: ClassVar[str] = "Update a census"
    page: ClassVar[str] = "census_update"
    own_columns: ClassVar[tuple[str, ...]] = (*ESTIMATORS, UNCHANGED, TRUTH, POPULATION)
    references: ClassVar[tuple[str, ...]] = (
        "Purcell, N. J. and Kish, L. (1980). Postcensal estimates for local areas (or domains). International "
        "Statistical Review 48, 3-18.",
    )

    def run(self, tables: tuple[Table, ...]) -> Updated:
        return run_update(self, tables)

    def make(self, tables: tuple[Table, ...]) -> Made:
        return self.run(tables).made

    def build(self, tables: tuple[Table, ...]) -> Table:
        table = super().build(tables)
        if not (subject := self.subject(tables)):
            return table
        areas = tuple(table.text(self.make(tables).roles.id))
        said = Notice("subject", f"These estimates are for: {subject}.", "info", areas=areas, note=f"for {subject}")
        return replace(table, notices=(said, *table.notices))

    def subject(self, tables: tuple[Table, ...]) -> str:
        try:
            crossed = self.run(tables).crossed
        except InputError:
            return ""
        if crossed is None:
            return ""
        years = crossed.structure.levels["year"]
        shown = ((crossed.category, crossed.categories), (years[crossed.year], years))
        return ", ".join(one for one, offered in shown if len(offered) > 1)

    def used_tables(self) -> set[str]:
        return {each.table for each in (*self.counts, self.registers) if each}

    def sheets(self, tables: tuple[Table, ...]) -> list[Sheet]:
        return update_sheets(self.run(tables), self.registers)

    def describe(self) -> str:
        ways = []
        if totals := list(dict.fromkeys(each.table for each in self.counts if each.part in ("current", "local"))):
            ways.append(f"by structure preserving estimation (SPREE), to the totals in {name_some(totals)}")
        if self.registers:
            ways.append(f"from the registers in {self.registers.table}")
        shown = ", ".join(filter(None, [self.category, self.year]))
        per_head = any(each.part == "population" for each in self.counts)
        return (
            f"The census was brought up to date {', and '.join(ways) or 'by a method yet to be chosen'}."
            + f" The estimates are for {shown}." * bool(shown)
            + " Totals were divided by the current population." * per_head
            + " These methods give no standard error."
        )

"""The study: the user's tables, what their columns mean, and every choice made."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

from sae_core.common import summaries
from sae_core.common.notices import InputError, counted, name_some
from sae_core.common.values import Column, Value
from sae_core.families import Model
from sae_core.families.base import ADJUSTED, CLASSIC, IntervalPolicy, Lender
from sae_core.families.fay_herriot import FayHerriot
from sae_core.preparing.areas import Areas, prepare_areas
from sae_core.preparing.choices import Correction, Edit, Join, VariancePolicy
from sae_core.preparing.columns import Columns, gather_columns
from sae_core.preparing.derived import Combined, Derived
from sae_core.preparing.geography import EdgeList, MapKeys, locate
from sae_core.preparing.roles import Roles, describe_uncertainty
from sae_core.reading.geography.boundaries import Boundaries
from sae_core.reading.table import Table
from sae_core.sources import AnySource, build_source
from sae_core.sources.long_table import LongTable
from sae_core.study.procedure import (
    Benchmark,
    Bootstrap,
    Decision,
    Funding,
    Grouping,
    Intervals,
    ReleaseBands,
    Round,
    Suggestion,
)
from sae_core.study.shapes import Shape, shaped
from sae_core.study.specifications import AVERAGE, BEST, Recipe, Specification


class Study(Value, frozen=True):
    """An immutable value. `change` and the `with_` methods return a new study; `run_study` gives its estimates."""

    tables: tuple[Table, ...]  # the first has one row for each area, unless a source makes that table
    roles: Roles
    title: str = "Untitled study"
    about: str = ""
    unit: str = ""  # a currency sign or a word, for display
    roles_confirmed: bool = True
    source: AnySource | None = None
    joins: tuple[Join, ...] = ()
    derived: tuple[Derived, ...] = ()
    excluded: tuple[str, ...] = ()  # rows that are not areas, such as totals
    corrections: tuple[Correction, ...] = ()
    edits: tuple[Edit, ...] = ()
    variances: VariancePolicy = VariancePolicy()
    grouping: Grouping = Grouping()
    left_out: tuple[str, ...] = ()  # areas kept out of the fit; they keep their direct estimate
    model: Model = FayHerriot()
    recipe: Recipe = Recipe()
    specifications: tuple[Specification, ...] = Recipe().specifications()
    chosen: str = BEST
    limit: float | None = None  # in standard errors of the direct estimate
    benchmark: Benchmark | None = None
    update: Column | None = None  # a column of factors that carry the estimates to a later year
    update_error: float | None = None  # the factors' relative standard error; None if it is not known
    bootstrap: Bootstrap | None = None
    intervals: Intervals = "adjusted"
    bands: ReleaseBands = ReleaseBands()
    add_up_by: tuple[Column, ...] = ()  # the columns by which areas are added up
    threshold: float | Literal["the model's own"] | None = "the model's own"  # in the units of the final estimates
    funding: Funding | None = None
    possible: tuple[float | None, float | None] = (None, None)  # what estimates are held to; None is worked out
    decision: Decision | None = None
    boundaries: Boundaries | None = None
    map_keys: MapKeys = MapKeys()
    edge_list: EdgeList | None = None
    suggestion: Suggestion | None = None
    indicator: str = ""  # what is estimated, as it starts a sentence: "Poverty rate"
    period: str = ""  # that the estimates are for: "2007-2011"
    last_round: Round | None = None
    shapes: tuple[Shape, ...] = ()  # of the first table and the joined ones, by their names
    own_group: bool = False  # whether areas that a joined table lacks are a group of their own in its categories
    blank_withheld: bool = False  # in every export but the study file
    hold_unsampled: bool = False  # their covariates, near the range of the sampled areas

    def __repr__(self) -> str:
        facts = [
            ("Tables", name_some([f"{table.name} ({counted(len(table), 'row')})" for table in self.tables])),
            ("Direct estimate", self.roles.estimate),
            ("Uncertainty", self.roles.uncertainty and describe_uncertainty(self.roles.uncertainty)),
            ("Specifications", name_some(self.choices, 10)),
            ("In use", self.choice),
        ]
        return summaries.summary(f"Study: {self.title}", summaries.facts(facts))

    @property
    def main(self) -> Table:
        """The table with one row for each area, to which the others are joined."""
        if self.source and not isinstance(self.source, LongTable):
            return build_source(self.source, self.tables)
        made = [each.columns for each in self.derived if isinstance(each, Combined) and each.name == self.roles.id]
        first = self._shaped(self.tables[0], made[0] if made else (self.roles.id,))
        return build_source(self.source, (first,)) if self.source else first

    @property
    def columns(self) -> Columns:
        joined = tuple(
            (join, self._shaped(self.table(join.table), tuple(right for _, right in join.keys))) for join in self.joins
        )
        return gather_columns(
            self.main, joined, self.derived, self.roles.id, self.excluded, self.corrections, self.own_group
        )

    @property
    def areas(self) -> Areas:
        edges = (self.edge_list, self.table(self.edge_list.table)) if self.edge_list else None
        geography = locate(self.columns, self.boundaries, self.map_keys, edges)
        return prepare_areas(self.columns, geography, self.roles, self.edits, self.variances)

    def labelled(self, options: Iterable[Any]) -> dict[Any, str]:
        """What a picker shows and searches for each option: for a column, its name and any label from its file."""
        labels: dict[str, str] = {}
        if any(table.layout.labels for table in self.tables):
            with suppress(InputError):  # the pickers are needed to mend such a study
                labels = self.columns.labels
        return {option: labels.get(option) or str(option) for option in options}

    @property
    def measure(self) -> str:
        """The indicator's name, for an axis, a legend or a sentence."""
        return self.indicator or "Estimate"

    @property
    def interval_policy(self) -> IntervalPolicy:
        return CLASSIC if self.intervals == "classic" else ADJUSTED

    @property
    def heading(self) -> str:
        """What is estimated, and for when. Failing that the title. Then what a source's estimates are of."""
        named = ", ".join(filter(None, (self.indicator, self.period))) if self.indicator else self.title
        subject = self.source.subject(self.tables) if self.source else ""
        return f"{named}: {subject}" if subject else named

    @property
    def pool(self) -> tuple[Specification, ...]:
        """The specifications among which "best available" picks."""
        return tuple(each for each in self.specifications if each.pooled and each.model is None)

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(term.column for each in self.specifications for term in each.terms))

    @property
    def models(self) -> list[Model]:
        """Of each specification."""
        return [each.model or self.model for each in self.specifications]

    @property
    def averaged(self) -> tuple[Specification, ...]:
        """Those in the weighted average: all that are fitted, if there are several and its name is free."""
        fitted = tuple(each for each in self.specifications if not (each.model or self.model).final)
        return fitted if len(fitted) > 1 and all(each.name != AVERAGE for each in self.specifications) else ()

    @property
    def choices(self) -> tuple[str, ...]:
        """What can be chosen: each specification, with "best available" and their average where there are several."""
        names = tuple(each.name for each in self.specifications) + ((AVERAGE,) if self.averaged else ())
        return (BEST, *names) if len(self.pool) > 1 else names

    @property
    def choice(self) -> str:
        """The model in force. "Best available" among one specification is that specification."""
        if self.chosen == AVERAGE and AVERAGE not in self.choices:
            return self.change(chosen=BEST).choice
        if self.chosen == BEST and len(self.pool) <= 1 and self.specifications:
            return (self.pool or self.specifications)[0].name
        return self.chosen

    def table(self, name: str) -> Table:
        for table in self.tables:
            if table.name == name:
                return table
        raise InputError(f"The study has no table called “{name}”.")

    def shape(self, name: str) -> Shape:
        return next((each for each in self.shapes if each.table == name), Shape(name))

    def rows_kept(self, name: str) -> Table:
        """A table with the columns made for it and the rows kept of it, before it is spread."""
        return self._shaped(self.table(name), ())

    def _shaped(self, table: Table, ids: tuple[str, ...]) -> Table:
        shape = self.shape(table.name)
        return table if shape == Shape(table.name) else shaped(table, shape, ids if shape.across else ())

    def with_shape(self, shape: Shape) -> "Study":
        shapes = {each.table: each for each in (*self.shapes, shape)}.values()
        return self.change(shapes=tuple(each for each in shapes if each != Shape(each.table)))

    def specification(self, name: str) -> Specification:
        for specification in self.specifications:
            if specification.name == name:
                return specification
        raise InputError(
            f"There is no specification called “{name}”.", advice=f"Choose one of: {', '.join(self.choices)}."
        )

    def model_of(self, choice: str) -> Model:
        if choice == AVERAGE and self.averaged:
            return next((self.model for each in self.averaged if not each.model), self.averaged[0].model or self.model)
        return self.model if choice == BEST else self.specification(choice).model or self.model

    def threshold_under(self, choice: str) -> float | None:
        """The study's own. Until that is set, a model that was saved with a threshold supplies it."""
        return self.model_of(choice).chance_threshold if isinstance(self.threshold, str) else self.threshold

    def with_table(self, name: str, table: Table) -> "Study":
        """The table called `name` replaced, as after reading its file another way. Its shape and join stay."""
        return self.change(
            tables=tuple(table if old.name == name else old for old in self.tables),
            shapes=tuple(each.change(table=table.name) if each.table == name else each for each in self.shapes),
            joins=tuple(each.change(table=table.name) if each.table == name else each for each in self.joins),
        )

    def with_new_table(self, table: Table) -> "Study":
        """A table added last, under a name that no other has."""
        while table.name in {each.name for each in self.tables}:
            table = replace(table, name=f"{table.name} (2)")
        return self.change(tables=(*self.tables, table))

    def with_recipe(self, recipe: Recipe) -> "Study":
        """The specifications that the old recipe made are replaced. Those the user made or changed stay."""
        old, new = self.recipe.specifications(), recipe.specifications()
        own = [each for each in self.specifications if each not in old]
        taken = {each.name for each in new}
        own = [each.change(name=f"{each.name} (edited)") if each.name in taken else each for each in own]
        study = self.change(recipe=recipe)._with_specifications((*new, *own))
        made = [each.name for each in old]
        if self.chosen in made and len(old) == len(new):
            return study.change(chosen=new[made.index(self.chosen)].name)
        return study

    def with_specification(self, specification: Specification, replacing: str | None = None) -> "Study":
        """A specification added, or put in the place of the one called `replacing`."""
        if replacing is None:
            return self._with_specifications((*self.specifications, specification))
        renamed = self.change(chosen=specification.name) if self.chosen == replacing else self
        return renamed._with_specifications(
            tuple(specification if each.name == replacing else each for each in self.specifications)
        )

    def with_correlation(self, between: Lender, correlation: float) -> "Study":
        """This sampling correlation stated at once, for every model that waits for one between outcomes or years."""
        specifications = tuple(
            each.change(model=each.model and each.model.with_correlation(between, correlation))
            for each in self.specifications
        )
        return self.change(model=self.model.with_correlation(between, correlation), specifications=specifications)

    def without_specification(self, name: str) -> "Study":
        return self._with_specifications(tuple(each for each in self.specifications if each.name != name))

    def without_columns(self, columns: Iterable[str], **fewer: Any) -> "Study":
        """The change `fewer`, which takes these columns away. It is refused if one of them is in use."""
        smaller = self.change(**fewer)
        for column in columns:
            users = [f"the specification “{each.name}”" for each in smaller.specifications if each.mentions(column)]
            if smaller.roles.mentions(column):
                users.append("the roles")
            if smaller.change(shapes=(), specifications=(), recipe=Recipe(), roles=Roles("")).mentions(column):
                users.append("an edit, a join, a new column or the procedure")
            if users:
                raise InputError(f"“{column}” is used by {name_some(users, 3)}.", advice="Take it out there first.")
        return smaller

    def unused_name(self, name: str) -> str:
        taken = {BEST, AVERAGE, *(each.name for each in self.specifications)}
        return next(new for new in (name, *(f"{name} {n}" for n in range(2, len(taken) + 2))) if new not in taken)

    def _with_specifications(self, specifications: tuple[Specification, ...]) -> "Study":
        names = [BEST, *(each.name for each in specifications)]
        if not specifications:
            raise InputError("A study needs at least one specification.")
        if any(not name.strip() for name in names):
            raise InputError("Every specification needs a name.")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two specifications would be called “{repeated[0]}”.", advice="Choose another name.")
        chosen = self.chosen if self.chosen in (*names, AVERAGE) else BEST
        return self.change(specifications=specifications, chosen=chosen)

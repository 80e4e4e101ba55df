"""Keeping a study in step with a source of estimates, and carrying its columns into a Fay-Herriot model."""

from pathlib import PurePath

from sae_core.common.notices import InputError
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.given import Given
from sae_core.preparing.choices import Smoothing
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Roles
from sae_core.reading.guessing.roles import guess_roles
from sae_core.reading.table import Table
from sae_core.sources.census_update.source import CensusUpdate
from sae_core.sources.estimating import DIRECT, AreaEstimates
from sae_core.sources.survey_records.settings import CLUSTERS
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.first_guesses import guessed_study, with_joined_table
from sae_core.study.specifications import Block, Recipe, Specification
from sae_core.study.study import Study

Estimating = CensusUpdate | SurveyRecords
_COLUMN_ROLES = ("sample_size", "effective_size", "population", "previous", "truth")


def new_study(source: Estimating, *tables: Table) -> Study:
    """A study of these tables. Until the source is complete, its one specification stands for what is to come."""
    first = source.own_columns[0]
    study = Study(
        tables,
        Roles("area"),
        title=PurePath(tables[0].name).stem,
        specifications=(Specification(first, model=Given(first)),),
        chosen=first,
    )
    return with_source(study, source)


def with_source(study: Study, source: Estimating) -> Study:
    """New settings, with the roles and specifications that follow from them. The user's own are kept.

    While the settings give no estimates, roles and specifications stay as they were.
    """
    dropped = study.source.used_tables() - source.used_tables() if isinstance(study.source, Estimating) else set()
    tables = tuple(table for table in study.tables if table.name not in dropped) or study.tables
    before, study = study, study.change(source=source, tables=tables)
    try:
        estimated = source.make(tables)
    except InputError:
        return study
    study = _with_estimators(study.change(roles=_roles(study.roles, estimated, source)), estimated, source)
    if isinstance(source, SurveyRecords) and isinstance(before.source, SurveyRecords):
        ours = study.variances.smoothing == _smoothing(before.source)
        return study.put("variances.smoothing", _smoothing(source)) if ours else study
    return study


def _roles(roles: Roles, estimated: AreaEstimates, source: Estimating) -> Roles:
    """A role that the user gave to a column of their own stays with it."""
    ours = (None, *source.own_columns)
    changes = {role: getattr(estimated.roles, role) for role in _COLUMN_ROLES if getattr(roles, role) in ours}
    if roles.name is None or roles.id != estimated.roles.id or roles.name not in estimated.table.columns:
        changes["name"] = estimated.roles.name
    if roles.estimate == DIRECT:
        changes |= {"estimate": estimated.roles.estimate, "uncertainty": estimated.roles.uncertainty}
    if roles.estimate in (None, DIRECT):
        changes["kind"] = estimated.roles.kind
    return roles.change(id=estimated.roles.id, **changes)


def _with_estimators(study: Study, estimated: AreaEstimates, source: Estimating) -> Study:
    def column_of(specification: Specification) -> str | None:
        column = specification.model and specification.model.given_column
        return column if column in source.own_columns else None

    ours = {column_of(each): each for each in study.specifications if column_of(each) == each.name}
    renamed = {column_of(each) for each in study.specifications if column_of(each) != each.name}
    kept = [
        each
        for each in study.specifications
        if each not in ours.values() and column_of(each) in (None, *estimated.table.columns)
    ]
    taken = {each.name for each in kept} | renamed
    new = [
        Specification(name, model=Given(name, rmse)) for name, rmse in estimated.estimators.items() if name not in taken
    ]
    specifications, best = (*kept, *new), next(iter(estimated.estimators))
    names = [each.name for each in specifications]
    lost = study.chosen in {each.name for each in study.specifications} - set(names)
    bettered = study.chosen in ours and best not in ours
    chosen = (best if best in names else names[0]) if lost or bettered else study.chosen
    return study.change(specifications=specifications, chosen=chosen)


def _smoothing(source: SurveyRecords) -> Smoothing:
    return Smoothing("cv") if source.statistic == "total" else Smoothing("shrink", everywhere=True, clusters=CLUSTERS)


def usual_smoothings(source: SurveyRecords) -> tuple[Smoothing, ...]:
    """Those that the dashboard and the command give a study of records unasked."""
    return _smoothing(source), Smoothing("auto", clusters=CLUSTERS)


def _with_direct(study: Study) -> Study:
    """The source's direct estimates in their roles; variances that it could not estimate go to smoothing."""
    source = study.source
    assert isinstance(source, Estimating)
    offered = source.make(study.tables).roles
    if offered.uncertainty is None:
        raise InputError("A Fay-Herriot model needs a survey's estimates and their errors.", advice="Add them first.")
    study = study.change(roles=study.roles.change(estimate=DIRECT, uncertainty=offered.uncertainty, kind=offered.kind))
    if isinstance(source, CensusUpdate):
        return study
    smoothing = study.variances.smoothing or _smoothing(source)
    return study.change(variances=study.variances.change(zero="untrusted", smoothing=smoothing))


def carried_forward(study: Study) -> Study:
    """Survey records in the main flow: a Fay-Herriot model of the direct estimates, on the covariates named so far."""
    assert isinstance(study.source, SurveyRecords)
    terms = tuple(Term(each.mean) for each in study.source.covariates if each.mean in study.columns.numeric)
    study = _with_direct(study)
    if not study.pool:
        study = study.with_recipe(Recipe(Block(study.unused_name("Fay-Herriot"), terms)))
    return study.change(chosen=study.pool[0].name)


def with_covariate(study: Study, column: str) -> Study:
    """A Fay-Herriot model with one of the source's estimates as its covariate, as the model in use."""
    study = study if study.roles.uncertainty else _with_direct(study)
    name = f"Fay-Herriot on {column}"
    if name not in study.choices:
        logged = study.model.fitted_scale == "log"
        model = None if study.model.basic else FayHerriot()
        study = study.with_specification(Specification(name, (Term(column, log=logged and model is None),), model))
    return study.change(chosen=name)


def with_survey_table(study: Study, table: Table) -> Study:
    """A table of direct estimates joined to the source's areas, with its estimate and uncertainty in their roles."""
    guess, taken = guessed_study(table).roles, study.columns.names
    if guess.estimate is None or guess.uncertainty is None:
        raise InputError(
            f"An estimate and its error could not be told apart in {table.name}.",
            advice="Add it under Data, Files, and name them under Columns.",
        )
    study = with_joined_table(study, table)
    join = study.joins[-1]
    join = join if join.keys else join.change(keys=((study.roles.id, guess_roles(table).id or table.columns[0]),))

    def joined(column: str) -> str:
        return f"{column} ({join.table})" if column in taken else column

    uncertainty = guess.uncertainty.renamed(joined)
    roles = study.roles.change(estimate=joined(guess.estimate), uncertainty=uncertainty)
    return study.change(joins=(*study.joins[:-1], join), roles=roles)

"""The controls and results for survey records."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, focus, session, show, uploads, views
from pages.components.controls import Slot
from pages.components.data import shaping
from pages.components.methods import sources
from pages.components.methods.sources import SOURCE
from sae_core.common.notices import InputError, counted
from sae_core.explaining import survey_records
from sae_core.explaining.survey_records import intervals_chart
from sae_core.reading.table import Table
from sae_core.sources.estimating import DIRECT
from sae_core.sources.survey_records.guessing import guess_population, guess_records, pair, with_outcome
from sae_core.sources.survey_records.replicates import METHODS, guess_replicates, numbered_series
from sae_core.sources.survey_records.settings import FIXED_WEIGHT, NESTED_ERROR, Paired, Replicates
from sae_core.sources.survey_records.source import SurveyEstimates, SurveyRecords
from sae_core.study.from_sources import carried_forward, new_study, with_source
from sae_core.study.study import Study

_MOST_VALUES = 200
_STATISTICS = {"mean": "Mean", "proportion": "Proportion", "total": "Total"}
_ERRORS = {"bayes": "Bayesian", "model": "Model-based"}


def first_upload(label: str) -> None:
    def begin(table: Table) -> None:
        session.start(new_study(guess_records(table), table))
        session.go("survey_records", "Columns")

    help = "One row for each respondent: the area, what was measured, and the weight. Starts a new study."
    uploads.table_upload(label, "first-records", begin, help)


def draw(study: Study, source: SurveyRecords) -> None:
    records = study.table(source.table)
    show.aside("Check these against the survey's documentation: a design left out makes the errors look too small.")
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                f"**The records** · {show.plain(records.name)}, {counted(len(records), 'row')}", width="stretch"
            )
            sources.preview(records, "records")
        _outcome(source, records)
        _design(source, records)
        if source.keep or not source.population:
            with st.container(horizontal=True):
                shaping.filters(SOURCE / "keep", records)
    with st.container(border=True, gap="xsmall"):
        _population_file(study, source)


def _outcome(source: SurveyRecords, records: Table) -> None:
    outcome = SOURCE.view("outcome", lambda now: now.outcome, lambda now, name: with_outcome(now, records, name))
    with st.container(horizontal=True):
        sources.column("Area", SOURCE / "area", records.columns, "The area in which each record lies.")
        sources.column("Estimate this", outcome, records.columns, "What the survey measured.")
        controls.select("As a", SOURCE / "statistic", _STATISTICS, "For each area.", width=200)
        if source.statistic != "mean" and source.outcome in records.columns:
            values = sorted(set(records.text(source.outcome)) - {""})
            if len(values) <= _MOST_VALUES:
                help = "Records with these values are counted. Leave it empty for a column of 0 and 1, or of amounts."
                sources.columns("Values that count as yes", SOURCE / "yes", tuple(values), help)


def _design(source: SurveyRecords, records: Table) -> None:
    numeric = sources.numeric(records)
    with st.container(horizontal=True):
        sources.column("Weight", SOURCE / "weight", numeric, "How many units each record stands for.")
        _replicates(source, records)
        if source.replicates:
            return
        sources.column("Strata", SOURCE / "strata", records.columns, "The groups that were sampled separately.")
        sources.column("Clusters", SOURCE / "clusters", records.columns, "The first units drawn, such as villages.")
        help = "For the finite population correction: the clusters, or else the units, in the record's stratum."
        sources.column("Stratum's population", SOURCE / "stratum_size", numeric, help)
        if source.clusters or source.cluster_size:
            help = "For a two-stage sample: the units in the record's cluster."
            sources.column("Cluster's population", SOURCE / "cluster_size", numeric, help)


def _replicates(source: SurveyRecords, records: Table) -> None:
    """Offered if the file has a numbered series of columns."""

    def choose(now: SurveyRecords, columns: tuple[str, ...] | None) -> SurveyRecords:
        return now.change(replicates=guess_replicates(records, now.weight, columns) if columns else None)

    series = [*numbered_series(records).values(), *([source.replicates.columns] if source.replicates else [])]
    if not series:
        return
    controls.select(
        "Replicate weights",
        SOURCE.view("replicate-columns", lambda now: now.replicates and now.replicates.columns, choose),
        {columns: f"{columns[0]} to {columns[-1]}" for columns in series},
        "Further sets of weights that carry the design, in place of strata and clusters.",
        optional=True,
        width=230,
    )
    if source.replicates is None:
        return
    slot = SOURCE / "replicates"
    methods = {method: label for method, (label, _) in METHODS.items()}
    help = "Guessed from how the weights vary. The ACS and the CPS use successive differences."
    controls.select("Made by", slot / "method", methods, help, width=250)
    if source.replicates.method == "fay":
        help = "The share of its weight that the smaller half keeps."
        controls.number("Fay's coefficient", slot / "fay", help, min_value=0.0, max_value=0.99, step=0.1, width=150)
    about = slot.view(
        "centre", lambda now: now.about_estimate, lambda now, on: now.change(centre="estimate" if on else "mean")
    )
    centres = {True: "The full-sample estimate", False: "The replicates' mean"}
    controls.select("Spread about", about, centres, "The first is a little more cautious.", width=220)
    own = slot.view("own", lambda now: " ".join(f"{each:.10g}" for each in now.multipliers), _with_multipliers)
    help = "Of each replicate's squared difference, if the documentation gives them: one number, or one for each."
    controls.text("Multipliers", own, help, placeholder="The method's", width=150)


def _with_multipliers(replicates: Replicates, typed: str) -> Replicates:
    try:
        return replicates.change(multipliers=tuple(map(float, typed.replace(", ", " ").split())))
    except ValueError as error:
        raise InputError("Give the multipliers as numbers with spaces between them, such as 0.5 0.75.") from error


def _add_population(study: Study, table: Table) -> Study:
    source = study.source
    assert isinstance(source, SurveyRecords)
    named = guess_population(table, source, study.table(source.table))
    return with_source(study, source.change(population=named))


def _population_file(study: Study, source: SurveyRecords) -> None:
    if source.population is None:
        help = "A row for each area, sampled or not, with its size and its covariates' means; or a row for each unit."
        sources.add_table("A population file", "add-population", help, _add_population)
        show.aside(f"Kim's estimators and the nested-error model need one. {help}")
        return
    slot, table = SOURCE / "population", study.table(source.population.table)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**The population** · {show.plain(table.name)}, {counted(len(table), 'row')}", width="stretch")
        sources.preview(table, "population")
        bare = source.change(population=None, covariates=(), auxiliary=None)
        st.button("Remove", on_click=SOURCE.set, args=(bare,), help="Undo brings it back.")
    with st.container(horizontal=True):
        sources.column("Its areas", slot / "area", table.columns, "The same ids as in the records.")
        help = "The number of units in each area. Leave it empty if the file has a row for each unit."
        sources.column("Population size", slot / "size", sources.numeric(table), help)
        help = "Optional. The true value of the very statistic estimated, to score the estimates."
        sources.column("True value", slot / "truth", sources.numeric(table), help)


def carry(study: Study) -> None:
    if study.roles.estimate == DIRECT and study.pool:
        st.page_link("pages/models.py", label="Next: Models", icon=":material/arrow_forward:")
        return
    st.button(
        "Model these estimates",
        type="primary",
        on_click=sources.change_and_go,
        args=(carried_forward, "models", "Specifications"),
        help="Fits Fay-Herriot to the direct estimates. Their variances are pulled towards the pooled one.",
    )


def _chart(source: SurveyRecords, surveyed: SurveyEstimates, *names: str) -> None:
    title = f"{source.statistic.capitalize()} of {source.outcome}"
    chart = intervals_chart(surveyed.estimated, (DIRECT, *names), surveyed.direct.records.astype(float), title)
    show.chart(chart, "Estimates by area", "Lines reach two standard errors each way, where there is one.")


def direct(study: Study, source: SurveyRecords, surveyed: SurveyEstimates) -> None:
    _chart(source, surveyed)
    sources.onward(study)
    show.paragraph(survey_records.overall_sentence(surveyed, source.statistic == "total"))
    show.sheet(focus.listing(survey_records.direct_sheet(surveyed.estimated)))
    sources.notices(surveyed.estimated)


def _candidates(study: Study, source: SurveyRecords) -> tuple[str, ...]:
    return tuple(
        name for name in sources.numeric(study.table(source.table)) if name not in (source.outcome, source.area)
    )


def _mean_of(slot: Slot, population: Table) -> None:
    label, help = show.plain(f"Area mean of {slot.value.column}"), "The column of the population file."
    controls.select(label, slot / "mean", sources.numeric(population), help, width=220)


def _model_in_view(source: SurveyRecords, surveyed: SurveyEstimates, name: str, headline: DeltaGenerator) -> None:
    with headline:
        show.finding(survey_records.model_finding(surveyed, name))
    _chart(source, surveyed, name)


def kim(study: Study, source: SurveyRecords, surveyed: SurveyEstimates, headline: DeltaGenerator) -> None:
    if source.population is None or not surveyed.kim:
        show.message("info", "These estimators need the number of units in each area, from a population file.")
        _population_file(study, source)
        sources.notices(surveyed.estimated)
        return
    population, auxiliary = study.table(source.population.table), SOURCE / "auxiliary"
    with st.container(horizontal=True):
        best = [name for name in surveyed.kim if name != FIXED_WEIGHT][-1]
        name = views.pick("Show", list(surveyed.kim), f"kim-{best}", "The estimator in the chart.", best, width=180)
        named = auxiliary.view("column", lambda now: now and now.column, lambda _, new: new and pair(new, population))
        help = "A positive variable to which the outcome is roughly proportional. It adds the ratio estimators."
        sources.column("Auxiliary variable", named, _candidates(study, source), help)
        if source.auxiliary:
            _mean_of(auxiliary, population)
        help = "Model-based takes the overall mean or ratio as known; Bayesian allows for estimating it."
        controls.select("Published errors", SOURCE / "errors", _ERRORS, help, width=160)
        help = (
            "Optional, from 0 to 1. Adds a mix with this weight on the direct estimate and the rest on the synthetic."
        )
        controls.number(
            "Fixed weight", SOURCE / "direct_weight", help, True, min_value=0.0, max_value=1.0, step=0.1, width=140
        )
    _model_in_view(source, surveyed, name, headline)
    show.sheet(survey_records.kim_sheet(surveyed), titled=True)
    show.sheet(focus.listing(survey_records.kim_area_sheet(surveyed)), titled=True)
    sources.notices(surveyed.estimated)
    sources.covariate(study, surveyed.estimated, from_same_sample=True)


def nested(study: Study, source: SurveyRecords, surveyed: SurveyEstimates, headline: DeltaGenerator) -> None:
    if source.population is None:
        _population_file(study, source)
        return
    population, covariates = study.table(source.population.table), SOURCE / "covariates"

    def with_columns(now: tuple[Paired, ...], names: tuple[str, ...]) -> tuple[Paired, ...]:
        known = {each.column: each for each in now}
        return tuple(known.get(name) or pair(name, population) for name in names)

    with st.container(horizontal=True):
        named = covariates.view("columns", lambda now: tuple(each.column for each in now), with_columns)
        help = "Columns of the records whose mean is known in every area. Write a category as columns of 0 and 1."
        controls.multiselect("Covariates", named, _candidates(study, source), help, width=380, select_all=False)
        for at in range(len(source.covariates)):
            _mean_of(covariates / at, population)
    if surveyed.nested:
        _model_in_view(source, surveyed, NESTED_ERROR, headline)
        sources.onward(study)
        show.sheet(
            survey_records.coefficient_sheet(surveyed.nested, [each.column for each in source.covariates]), titled=True
        )
        show.sheet(focus.listing(survey_records.nested_area_sheet(surveyed.estimated, surveyed.nested)), titled=True)
    elif source.statistic == "total" and study.roles.population is None:
        show.message("info", "To model totals, name the population sizes under Columns.")
    sources.notices(surveyed.estimated)
    sources.covariate(study, surveyed.estimated, from_same_sample=True)

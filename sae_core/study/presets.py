"""Ready-made studies: the 1979 procedure, and a first guess for a file that has just been read."""

from pathlib import PurePath

from sae_core.reading.cells import loose_name
from sae_core.reading.joins import guess_keys
from sae_core.reading.roles import RoleGuess, guess_roles
from sae_core.reading.table import Table
from sae_core.study.derived import Combined
from sae_core.study.design import Term
from sae_core.study.families.counts import Counts
from sae_core.study.families.fay_herriot import FayHerriot
from sae_core.study.preparation import Edit, Join
from sae_core.study.procedure import Benchmark, Control, Grouping, SizeClasses
from sae_core.study.roles import UNCERTAINTIES, Exposure, MarginOfError, Roles, SampleCount, Uncertainty
from sae_core.study.sources.widening import Widening, carried_roles
from sae_core.study.specifications import Block, Recipe
from sae_core.study.study import Study

PAPER_MODEL = FayHerriot(method="moments", scale="log")
PAPER_MINIMUM_CASES = (8, 12, 16)
_PAPER_COLUMNS = (
    *("place", "state", "county", "population", "sample_count", "pci", "county_pci", "housing", "county_housing"),
    *("farm_share", "tax", "county_tax", "exemptions", "boundary_change"),
)
_PAPER_NAMES = ("county", "county_housing", "county_tax", "county_tax_housing")


def _logs(name: str, *columns: str) -> Block:
    return Block(name, tuple(Term(column, log=True) for column in columns))


def has_paper_columns(table: Table) -> bool:
    return set(map(loose_name, _PAPER_COLUMNS)) <= set(map(loose_name, table.columns))


def paper_study(table: Table) -> Study:
    """Fay and Herriot (1979), section 3 and appendix A3. Every constant here is an ordinary choice of the study."""
    c = {name: table.find_column(name) for name in _PAPER_COLUMNS}
    optional = {loose_name(column): column for column in table.columns}
    roles = Roles(
        id=c["place"],
        estimate=c["pci"],
        uncertainty=SampleCount(c["sample_count"]),
        name=optional.get("name"),
        population=c["population"],
        parent=c["county_pci"],
        truth=optional.get(loose_name("true_pci")),
    )
    edits = (
        Edit(c["pci"], c["pci"], minimum=200),
        Edit(c["housing"], c["farm_share"], maximum=0.2),
        Edit(c["tax"], c["boundary_change"], maximum=0.1),
        Edit(c["tax"], c["exemptions"], per=c["population"], minimum=0.7, maximum=1),
    )
    recipe = Recipe(
        _logs("County", c["county_pci"]),
        _logs("housing", c["housing"], c["county_housing"]),
        _logs("tax", c["tax"], c["county_tax"]),
        PAPER_MINIMUM_CASES,
    )
    controls = (Control((c["state"],), by_size=True), Control((c["state"], c["county"])))
    return Study(
        (table,),
        roles,
        title=PurePath(table.name).stem,
        unit="$",
        edits=edits,
        grouping=Grouping((c["state"],), SizeClasses(c["sample_count"])),
        model=PAPER_MODEL,
        limit=1.0,
        benchmark=Benchmark("raking", c["sample_count"], controls),
    ).with_recipe(recipe)


def census_1970(table: Table) -> Study:
    """The 1979 procedure for a table with the preset's columns; its regressions are named as identifiers."""
    study = paper_study(table)
    named = zip(study.specifications, _PAPER_NAMES, strict=True)
    return study.change(specifications=tuple(each.change(name=name) for each, name in named))


def guessed_study(table: Table) -> Study:
    """Roles guessed from the table, to be confirmed. No covariate is chosen for the user."""
    if has_paper_columns(table):
        return paper_study(table).change(roles_confirmed=False)
    guess = guess_roles(table)
    roles = Roles(
        id=guess.id or table.columns[0],
        estimate=guess.estimate,
        uncertainty=_uncertainty(guess),
        name=guess.name,
        sample_size=guess.sample_size,
        population=guess.population,
        parent=guess.parent,
        truth=guess.truth,
        kind=guess.kind,
    )
    model = Counts() if isinstance(roles.uncertainty, Exposure) else FayHerriot()
    return Study((table,), roles, title=PurePath(table.name).stem, roles_confirmed=False, model=model)


def _uncertainty(guess: RoleGuess) -> Uncertainty | None:
    if not (guess.uncertainty and guess.uncertainty_kind):
        return None
    uncertainty = UNCERTAINTIES[guess.uncertainty_kind](guess.uncertainty)
    if isinstance(uncertainty, MarginOfError) and guess.confidence:
        return uncertainty.change(confidence=guess.confidence)
    return uncertainty.change(expected=True) if guess.expected else uncertainty


def with_estimate(study: Study, column: str | None) -> Study:
    """Another direct estimate. The uncertainty, larger area's value and truth of the old one do not carry over."""
    roles = study.roles.change(estimate=column)
    if column not in study.main.columns:
        return study.change(roles=roles)
    new = guess_roles(study.main, column)
    old = guess_roles(study.main, study.roles.estimate) if study.roles.estimate in study.main.columns else RoleGuess()
    named = roles.uncertainty and roles.uncertainty.column
    if new.uncertainty != named and (new.uncertainty or named == old.uncertainty):
        same_kind = roles.uncertainty and new.uncertainty and type(roles.uncertainty) is type(_uncertainty(new))
        roles = (
            roles.put("uncertainty.column", new.uncertainty)
            if same_kind
            else roles.change(uncertainty=_uncertainty(new))
        )
    followers = [role for role in ("parent", "truth", "kind") if getattr(roles, role) == getattr(old, role)]
    return study.change(roles=roles.change(**{role: getattr(new, role) for role in followers}))


def with_joined_table(study: Study, table: Table) -> Study:
    """Another table joined on guessed keys; with no keys if none can be guessed."""
    added = study.with_new_table(table)
    return added.change(joins=(*study.joins, Join(added.tables[-1].name, guess_keys(study.main, table))))


def with_combined_id(study: Study, columns: tuple[str, ...]) -> Study:
    combined = Combined(" / ".join(columns), columns)
    return study.change(derived=(*study.derived, combined)).put("roles.id", combined.name)


def telling_apart(study: Study) -> str | None:
    """A column of few values, such as year or age group, that tells apart the rows which share an id."""
    columns = study.columns
    few = [name for name in study.main.columns if len(set(columns.text(name))) <= 200]
    return next(
        (name for name in few if len(set(zip(columns.ids, columns.text(name), strict=True))) == len(columns)), None
    )


def with_widening(study: Study, across: tuple[str, ...]) -> Study:
    """The first table spread by these columns, or not at all. The roles follow their columns, to be confirmed."""
    spread = study.change(source=Widening(study.roles.id, across) if across else None)
    long_roles = guessed_study(study.tables[0]).roles.change(id=study.roles.id) if study.source else study.roles
    return spread.change(roles=carried_roles(long_roles, spread.main), roles_confirmed=False)


def suggested_recipe(study: Study, log: bool) -> Recipe | None:
    """The paper's four regressions, if the table has a larger area's value and covariates paired with theirs."""
    guess = guess_roles(study.main)
    if not (study.roles.parent and guess.blocks):
        return None
    named = [("Base", (study.roles.parent,)), *guess.blocks[:2]]
    blocks = [Block(name, tuple(Term(column, log=log) for column in columns)) for name, columns in named]
    return Recipe(blocks[0], blocks[1], blocks[2] if len(blocks) > 2 else Recipe().second, PAPER_MINIMUM_CASES)

"""Names that say what a study estimates and what its regressions hold."""

from sae_core.preparing.design import Term
from sae_core.preparing.roles import Exposure
from sae_core.reading.guessing.indicator import IndicatorGuess, guess_indicator, readable
from sae_core.study.specifications import AVERAGE, BEST, Block, Recipe
from sae_core.study.study import Study

_FIELDS = {"indicator": "name", "unit": "unit", "period": "period"}
_PARTS = ("base", "first", "second")
_MOST_NAMED = 2
_CONSTANT = "Constant"


def indicator_guess(study: Study) -> IndicatorGuess:
    column, exposure = study.roles.estimate, study.roles.uncertainty
    if column is None or column not in study.main.columns:
        return IndicatorGuess()
    guess = guess_indicator(study.main, column)
    if isinstance(exposure, Exposure) and exposure.expected:
        return IndicatorGuess(
            f"{guess.name}, relative to expected" if guess.name else "Relative risk", "", guess.period
        )
    return guess


def with_guessed_indicator(study: Study, old: IndicatorGuess | None = None) -> Study:
    """The name, unit and period guessed, where they are empty or still as the `old` guess had them."""
    old, new = old or IndicatorGuess(), indicator_guess(study)
    followers = {field: part for field, part in _FIELDS.items() if study.at(field) == getattr(old, part)}
    return study.change(**{field: getattr(new, part) for field, part in followers.items()})


def with_guessed_names(study: Study) -> Study:
    """For a new study: its indicator guessed, and its first regression named for what it holds."""
    named = with_guessed_indicator(study)
    return named.with_recipe(Recipe(Block(_CONSTANT))) if study.recipe == Recipe() else named


def name_for(terms: tuple[Term, ...]) -> str:
    """'food stamp rate', 'tax, rent', or 'tax and 3 more'."""
    names = list(dict.fromkeys(readable(term.column) for term in terms))
    if len(names) > _MOST_NAMED:
        return f"{names[0]} and {len(names) - 1} more"
    return ", ".join(names) or "No covariates"


def with_named_blocks(before: Recipe, study: Study) -> Study:
    """Blocks named after their covariates, when those change. A name that the user typed stays."""
    recipe = study.recipe
    if all(before.at(f"{part}.terms") == recipe.at(f"{part}.terms") for part in _PARTS):
        return study
    for part in _PARTS:
        old: Block = before.at(part)
        new: Block = recipe.at(part)
        unnamed = Recipe().at(f"{part}.name")
        if new.name == unnamed or new.name == old.name == _block_name(part, old):
            recipe = recipe.put(f"{part}.name", _block_name(part, new))
    made, mine = study.recipe.specifications(), [each.name for each in recipe.specifications()]
    others = [each.name for each in study.specifications if each not in made]
    names = [BEST, AVERAGE, *mine, *others]
    whole = all(each in study.specifications for each in made)  # else renaming would bring back one that was removed
    return study.with_recipe(recipe) if whole and len(set(names)) == len(names) else study


def _block_name(part: str, block: Block) -> str:
    if part != "base":
        return name_for(block.terms) if block.terms else Recipe().at(f"{part}.name")
    name = name_for(block.terms) if block.terms else _CONSTANT
    return name[:1].upper() + name[1:]

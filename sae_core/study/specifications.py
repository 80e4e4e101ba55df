"""Regression specifications, and the paper's four built from a base and two blocks."""

from sae_core.common.values import Value
from sae_core.families import Model
from sae_core.families.base import Parts
from sae_core.preparing.design import Term

BEST = "Best available"
AVERAGE = "Weighted average"


class Specification(Value, frozen=True):
    """A named regression. With no `model` of its own it uses the study's."""

    name: str
    terms: tuple[Term, ...] = ()
    model: Model | None = None
    minimum_cases: int = 0
    pooled: bool = False  # a candidate for "best available", provided that it uses the study's model
    parts: Parts = Parts()


class Block(Value, frozen=True):
    """Covariates that enter a regression together."""

    name: str
    terms: tuple[Term, ...] = ()


class Recipe(Value, frozen=True):
    """A base and two optional blocks. `minimum_cases` is for no block, one block and both."""

    base: Block = Block("Base")
    first: Block = Block("Block 1")
    second: Block = Block("Block 2")
    minimum_cases: tuple[int, int, int] = (0, 0, 0)
    parts: Parts = Parts()  # for each regression, with the curves of its own covariates

    def specifications(self) -> tuple[Specification, ...]:
        blocks = [block for block in (self.first, self.second) if block.terms]
        mixes = [[], *([block] for block in blocks), *([blocks] if len(blocks) == 2 else [])]
        return tuple(
            Specification(
                " + ".join(block.name for block in (self.base, *mix)),
                terms := tuple(dict.fromkeys(term for block in (self.base, *mix) for term in block.terms)),
                minimum_cases=self.minimum_cases[len(mix)],
                pooled=True,
                parts=self.parts.among(terms),
            )
            for mix in mixes
        )

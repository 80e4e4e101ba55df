"""The cases of structure preserving estimation, and where each takes its effects from."""

from dataclasses import dataclass
from typing import Literal

Association = Literal["full", "area_group", "two_way"]
Allocation = Literal["none", "area", "area_group"]
Source = Literal["census", "new", "zero"]

EFFECTS = {
    "h": "area",
    "i": "category",
    "g": "group",
    "hi": "area by category",
    "hg": "area by group",
    "ig": "category by group",
    "hig": "area by category by group",
}
_ABSENT = {"full": (), "area_group": ("hi", "hig"), "two_way": ("hig",)}
_RENEWED = {"none": (), "area": ("h",), "area_group": ("h", "hg")}
_CENSUS_WORDS = {
    "full": "The full census table",
    "area_group": "The census table of area by group",
    "two_way": "The three two-way census tables",
}
_CURRENT_WORDS = {"none": "", "area": " and by area", "area_group": " and by area and group"}


@dataclass(frozen=True)
class Case:
    """What is known from the census (`association`) and, besides category by group, today (`allocation`)."""

    letter: str
    association: Association
    allocation: Allocation

    @property
    def description(self) -> str:
        census, current = _CENSUS_WORDS[self.association], _CURRENT_WORDS[self.allocation]
        return f"{census}, fitted to current totals by category and group{current}"

    @property
    def effects(self) -> dict[str, Source]:
        """The source of each log-linear effect in `EFFECTS` (Purcell and Kish 1980, Table 1 and section 6)."""
        sources: dict[str, Source] = dict.fromkeys(EFFECTS, "census")
        for effect in _ABSENT[self.association]:
            sources[effect] = "zero"
        for effect in ("i", "g", "ig", *_RENEWED[self.allocation]):
            sources[effect] = "new"
        return sources


CASES = (
    Case("a", "full", "none"),
    Case("b", "full", "area"),
    Case("c", "full", "area_group"),
    Case("d", "area_group", "none"),
    Case("e", "area_group", "area"),
    Case("f", "area_group", "area_group"),
    Case("g", "two_way", "area"),
    Case("h", "two_way", "none"),
    Case("g+", "two_way", "area_group"),  # the ninth combination has no letter in the paper
)


def find_case(association: Association, allocation: Allocation) -> Case:
    """The case that uses these two structures."""
    return next(case for case in CASES if (case.association, case.allocation) == (association, allocation))

"""What a check says."""

from dataclasses import dataclass
from typing import Literal

from sae_core.evaluation.checks.harm import GRAVE, SLIGHT, WASTEFUL, in_words
from sae_core.evaluation.checks.remedy import Remedy

Grade = Literal["pass", "watch", "fail", "skipped"]
GRADES: dict[Grade, str] = {"fail": "Problem", "watch": "Look closer", "pass": "Fine", "skipped": "Not checked"}
LEVEL = 0.01  # with a dozen checks, 5% each would trouble half of all correct models


@dataclass(frozen=True)
class Check:
    key: str
    title: str
    finding: str
    harm: float | None = 0.0  # the share of intervals that it could make miss; None if the check could not be run
    advice: str = ""  # what the finding means for the user, and what only they can do about it
    remedies: tuple[Remedy, ...] = ()  # the likeliest first; `on_offer` says which can run
    areas: tuple[str, ...] = ()
    p_value: float | None = None
    caution: bool = False  # worth a look, however few intervals it harms
    users_call: bool = False  # the data cannot tell which remedy is right, so none is proposed
    by: str | None = None  # the column of the check by group

    @property
    def grade(self) -> Grade:
        if self.harm is None:
            return "skipped"
        return "fail" if self.harm >= GRAVE else "watch" if self.harm >= SLIGHT or self.caution else "pass"

    @property
    def raised(self) -> bool:
        return self.grade in ("fail", "watch")

    @property
    def cost(self) -> str:
        return in_words(self.harm) if self.harm and self.harm >= SLIGHT else ""


def skipped(key: str, title: str, why: str, advice: str = "") -> Check:
    return Check(key, title, why, None, advice)


def judged(
    key: str,
    title: str,
    p_value: float,
    harm: float | tuple[float, float],
    fine: str,
    fault: str,
    advice: str,
    *remedies: Remedy,
    level: float = LEVEL,
) -> Check:
    """The test only says whether there is a fault. Its harm says how much that matters: with many areas, any shows.

    A second figure in `harm` is the precision that the fault wastes.
    `fine` is said only where the test finds nothing, and should claim no more than that.
    """
    if not p_value < level:
        return Check(key, title, fine, p_value=p_value)
    harm, waste = map(float, harm if isinstance(harm, tuple) else (harm, 0.0))
    if harm < SLIGHT and waste < WASTEFUL:
        return Check(key, title, f"{fault} The effect is too slight to matter.", harm, p_value=p_value)
    fault += " The intervals hold, but are wider than they need be." * (harm < SLIGHT)
    return Check(key, title, fault, harm, advice, remedies, p_value=p_value, caution=True)

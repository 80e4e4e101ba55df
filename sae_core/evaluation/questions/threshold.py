"""Who is surely above a threshold, who surely below, and who too close to say."""

import numpy as np

from sae_core.common.arrays import Mask, Texts
from sae_core.common.display import WHOLE_PERCENT, Format, Sheet
from sae_core.common.notices import counted
from sae_core.evaluation.shrinkage import identities
from sae_core.pipeline.run import Result

ABOVE, UNSURE, BELOW = SIDES = ("Surely above", "Unsure", "Surely below")


def sides(result: Result) -> Texts:
    """By the published interval. Blank for an area that has none."""
    final, threshold = result.final, result.threshold
    assert threshold is not None
    tests = [final.lower > threshold, final.upper <= threshold, np.isfinite(final.lower + final.upper)]
    return np.select(tests, [ABOVE, BELOW, UNSURE], "").astype(object)


def threshold_format(result: Result, amounts: Format) -> str:
    """The threshold with every digit that was typed."""
    assert result.threshold is not None
    return amounts.exact(result.threshold)


def chances_finding(result: Result, amounts: Format, rows: Mask) -> str:
    assert result.threshold is not None
    side, threshold = sides(result)[rows], threshold_format(result, amounts)
    above, unsure, below = (int((side == each).sum()) for each in SIDES)
    if not above + unsure + below:
        over = int((result.final.estimate[rows] > result.threshold).sum())
        return (
            f"Above {threshold}: {over:,} of {counted(len(side), 'estimate')}. With no errors, none can be called sure."
        )
    lacking = f" No stated error: {counted(int((side == '').sum()))}." if (side == "").any() else ""
    return (
        f"{counted(above, 'area is', 'areas are')} surely above {threshold}, {below:,} surely below, and {unsure:,} "
        f"too close to say.{lacking}"
    )


def chances_sheet(result: Result, amounts: Format, rows: Mask) -> Sheet:
    table = result.table
    values = {"Estimate": table["estimate"], "95% from": table["lower"], "95% to": table["upper"]}
    frame = identities(result).assign(**values, **{"Chance above": table["chance_above"], "Verdict": sides(result)})
    return Sheet(
        f"Above or below {threshold_format(result, amounts)}",
        frame[rows].sort_values(["Chance above", "Estimate"], ascending=False, kind="stable"),
        dict.fromkeys(values, amounts) | {"Chance above": WHOLE_PERCENT},
        f"“Surely” means that the whole 95% interval lies on that side of {threshold_format(result, amounts)}.",
    )

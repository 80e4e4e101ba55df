"""Ranks, with their intervals and the chance of being in the top or bottom tenth."""

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask
from sae_core.common.cache import cached
from sae_core.common.display import COUNT, WHOLE_PERCENT, Format, Sheet
from sae_core.common.notices import counted, sentences
from sae_core.evaluation.questions.threshold import sides, threshold_format
from sae_core.evaluation.questions.uncertainty import Tails, caveats
from sae_core.evaluation.shrinkage import identities
from sae_core.pipeline.draws import Draws, draws_of
from sae_core.pipeline.final import Final
from sae_core.pipeline.run import Result


def places(values: Floats) -> Floats:
    """1 is the highest; ties share the better rank."""
    return pd.Series(values).rank(ascending=False, method="min").to_numpy()


def tenth(count: int) -> int:
    return max(round(count / 10), 1)


def rank_table(result: Result, rows: Mask) -> pd.DataFrame:
    """Among the areas in `rows` that have an estimate. Every area has a row, in input order; the others' are blank."""
    rows = rows & np.isfinite(result.final.estimate)
    rank, draws = places(np.where(rows, result.final.estimate, np.nan)), draws_of(result)
    found = (
        _drawn_ranks(draws, result.final, rows.tobytes()) if draws and rows.any() else np.full((len(rows), 4), np.nan)
    )
    lower, upper, top, bottom = found.T
    columns = {"rank": rank, "lower": np.minimum(lower, rank), "upper": np.maximum(upper, rank)}
    return pd.DataFrame(columns | {"chance_top_tenth": top, "chance_bottom_tenth": bottom})


@cached
def _drawn_ranks(draws: Draws, final: Final, mask: bytes) -> Floats:
    rows = draws.order[np.frombuffer(mask, dtype=bool)[draws.order]]  # so that ties follow the ids
    count, edge, tails = len(rows), tenth(len(rows)), Tails(draws)
    in_order, hits = np.arange(count, 0, -1, dtype=np.float32), np.zeros((2, count))
    for block in draws.gaps():
        order = np.argsort(np.ascontiguousarray((final.estimate[rows, None] + block[rows]).T), axis=1)
        drawn = np.empty(order.shape, dtype=np.float32)
        np.put_along_axis(drawn, order, in_order, axis=1)
        hits += (drawn <= edge).sum(axis=0), (drawn > count - edge).sum(axis=0)
        tails.add(np.ascontiguousarray(drawn.T))
    found = np.full((len(draws), 4), np.nan)
    found[rows] = np.column_stack([*tails.ends(), *(hits / draws.count)])
    found[~draws.known] = np.nan
    return found


def ranks_finding(result: Result, ranks: pd.DataFrame, amounts: Format, highest: bool = True) -> str:
    rank = ranks["rank"].to_numpy()
    if np.isnan(rank).all():
        return "No area has an estimate."
    row, count = int(np.nanargmin(rank if highest else -rank)), int(np.isfinite(rank).sum())
    name, value = result.areas.names[row], amounts(result.final.estimate[row])
    sentence = f"{name} has the {'highest' if highest else 'lowest'} estimate of {counted(count)}, at {value}"
    lower, upper = ranks.loc[row, ["lower", "upper"]]
    if np.isnan(lower):
        return f"{sentence}."
    if lower == upper:
        return f"{sentence}, and its place is clear."
    return f"{sentence}. Its true rank is 95% likely to lie from {COUNT(lower)} to {COUNT(upper)}."


def ranks_sheet(result: Result, ranks: pd.DataFrame, amounts: Format, highest: bool = True) -> Sheet:
    table, count = result.table, int(ranks["rank"].notna().sum())
    values = {"Estimate": table["estimate"], "95% from": table["lower"], "95% to": table["upper"]}
    ends = {"Rank from": ranks["lower"], "Rank to": ranks["upper"]}
    chances = {"In top tenth": ranks["chance_top_tenth"], "In bottom tenth": ranks["chance_bottom_tenth"]}
    words = {"Release": table["release"]}
    if result.threshold is not None:
        words[f"Against {threshold_format(result, amounts.brief)}"] = pd.Series(sides(result))
    frame = identities(result).assign(**values, **ends, **chances, **words)
    frame.insert(0, "Rank", ranks["rank"])
    frame = frame[frame["Rank"].notna()].sort_values("Rank", ascending=highest, kind="stable")
    formats = dict.fromkeys(["Rank", *ends], COUNT) | dict.fromkeys(values, amounts.brief) | {"Estimate": amounts}
    meaning = (
        "Rank 1 is the highest. The true rank is 95% likely to lie in the range given. A tenth is "
        f"{tenth(count):,} of these {count:,} areas."
    )
    note = sentences(meaning if ranks["lower"].notna().any() else "Rank 1 is the highest.", caveats(result))
    frame = frame.dropna(axis=1, how="all") if count else frame
    return Sheet("Ranking", frame, formats | dict.fromkeys(chances, WHOLE_PERCENT), note)

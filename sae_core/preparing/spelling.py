"""One category that a file spells in several ways."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.common.arrays import Texts
from sae_core.common.cache import cached
from sae_core.common.notices import Notice, name_some
from sae_core.preparing.columns import Columns


@dataclass(frozen=True)
class Categories:
    values: Texts
    notices: tuple[Notice, ...]


def _bare(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".") or label


@cached
def read_categories(columns: Columns, column: str) -> Categories:
    """Labels that differ only in case, spacing, Unicode form or a final full stop take their commonest spelling."""
    text = columns.text(column)
    codes, labels = pd.factorize(text)
    usual: dict[str, str] = {}
    for _, label in sorted(zip(-np.bincount(codes), labels, strict=True)):
        usual.setdefault(_bare(label), label)
    if len(usual) == len(labels):
        return Categories(text, ())
    mended = np.array([usual[_bare(label)] for label in labels], dtype=object)
    pairs = name_some([f"“{old}” as “{new}”" for old, new in zip(labels, mended, strict=True) if old != new], 3)
    message = f"“{column}” spells a category in several ways. We read {pairs}."
    areas = tuple(columns.ids[mended[codes] != text])
    return Categories(
        mended[codes],
        (Notice("respelled", message, "warning", column, areas, advice="If they do differ, rename them."),),
    )

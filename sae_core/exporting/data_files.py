"""The estimates table as CSV, Parquet and Stata."""

import io
import warnings

import numpy as np
import pandas as pd

from sae_core.common.bulk_text import csv_text
from sae_core.common.notices import Notice
from sae_core.pipeline.estimates import meaning

_FORMULA = r"[\t\r]|\s*(?:[=@]|[+-](?!\d*\.?\d*$))"


def _like_formula(values: pd.Series) -> pd.Series:
    texts = values.astype(str)
    risky = texts.str.match("[^0-9A-Za-z]", na=False)  # a quick look first: the full pattern is slow
    risky[risky] = texts[risky].str.match(_FORMULA).to_numpy()
    return risky


def _defused(values: pd.Series) -> pd.Series:
    risky = _like_formula(values)
    return values.mask(risky, "'" + values.astype(str)) if risky.any() else values


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [column for column in table if not pd.api.types.is_numeric_dtype(table[column])]


def formula_notices(table: pd.DataFrame) -> list[Notice]:
    risky = np.logical_or.reduce([_like_formula(table[column]).to_numpy() for column in _text_columns(table)])
    message = (
        "Text that a spreadsheet would run as a formula starts with an apostrophe in CSV. Other formats keep it as "
        "typed."
    )
    return [Notice("formula-text", message, "info", areas=tuple(table["area"][risky]))] if risky.any() else []


def estimates_csv(table: pd.DataFrame, decimal_comma: bool = False) -> str:
    """Full precision. Text that starts like a formula gets a leading apostrophe."""
    safe = table.assign(**{column: _defused(table[column]) for column in _text_columns(table)})
    safe.columns = pd.Index(_defused(pd.Series(table.columns)))
    separator, decimal = (";", ",") if decimal_comma else (",", ".")
    return csv_text(safe, separator, decimal)


def csv_bytes(table: pd.DataFrame, decimal_comma: bool = False) -> bytes:
    """With a byte-order mark where Excel would need one to show accents."""
    text = estimates_csv(table, decimal_comma)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def parquet_bytes(table: pd.DataFrame) -> bytes:
    return bytes(table.to_parquet(index=False))


def stata_bytes(table: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    plain = table.replace([np.inf, -np.inf], np.nan).astype(dict.fromkeys(_text_columns(table), object))
    labels = {column: meaning(column).split(";")[0][:80] for column in table}
    with warnings.catch_warnings(action="ignore", category=pd.errors.InvalidColumnName):  # "age group" is age_group
        plain.to_stata(buffer, write_index=False, version=118, variable_labels=labels)
    return buffer.getvalue()

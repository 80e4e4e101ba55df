"""The button that makes an export when it is clicked."""

from typing import Any

import streamlit as st

from sae_core.evaluation.units import file_stem
from sae_core.exporting.bundle import Export
from sae_core.study.study import Study


def button(export: Export, study: Study, **extra: Any) -> None:
    st.download_button(
        export.label,
        lambda: export.make(study),
        f"{file_stem(study)}-{export.file}",
        help=export.help,
        on_click="ignore",
        icon=":material/download:",
        **extra,
    )

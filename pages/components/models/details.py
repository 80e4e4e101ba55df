"""What only the model in use can show."""

import streamlit as st

from pages.components.families import PANELS
from sae_core.study.pipeline import Result
from sae_core.study.study import Study


def has_details(study: Study) -> bool:
    return PANELS[type(study.model_of(study.choice))].details is not None


def draw(study: Study, result: Result) -> None:
    fitted = [name for name, fit in result.fits.items() if fit.fitted]
    name = fitted[-1] if fitted else None
    if len(fitted) > 1:
        name = st.selectbox("Regression", fitted[::-1], help="“Best available” draws on each of these.", width=380)
    if name and (details := PANELS[type(result.model)].details):
        details(study, result, result.fits[name])

"""What only the model in use can show."""

import streamlit as st

from pages.components import show
from pages.components.families import PANELS
from sae_core.study.pipeline import Result
from sae_core.study.study import Study


def draw(study: Study, result: Result) -> None:
    details = PANELS[type(result.model)].details
    if details is None:
        show.paragraph(f"{result.model.describe()}.")
        show.aside("This model has nothing more to show here. Others add their posterior, convergence or series.")
        return
    fitted = [name for name, fit in result.fits.items() if fit.fitted]
    name = fitted[-1] if fitted else None
    if len(fitted) > 1:
        name = st.selectbox("Regression", fitted[::-1], help="“Best available” draws on each of these.", width=380)
    if name:
        details(study, result, result.fits[name])

"""Coefficients side by side, with a test of each term."""

from pages.components import show, views
from sae_core.evaluation.fits import Fits, coefficient_sheet
from sae_core.evaluation.terms import terms_sheet
from sae_core.study.study import Study

_MOST_GROUPS_ACROSS = 8


def draw(study: Study, fits: Fits) -> None:
    if not fits.groups:
        show.message("info", "No regression has been fitted, so there are no coefficients.")
        return
    group = fits.groups[0]
    if len(fits.groups) > 1:
        group = views.pick("Group", fits.groups, "coefficient-group", "Each group has its own coefficients.", width=300)
    columns = fits.in_group(fits.groups.index(group))
    show.sheet(coefficient_sheet(columns))
    if 1 < len(fits.groups) <= _MOST_GROUPS_ACROSS and (fit := fits.fitted.get(study.choice)):
        show.sheet(
            coefficient_sheet({each.group.label: each for each in fit.groups}, f"“{study.choice}” in every group"),
            titled=True,
        )
    if len((tests := terms_sheet(columns)).frame):
        show.sheet(tests, titled=True)

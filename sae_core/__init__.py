"""Small area estimation: the library behind the Small Places dashboard.

What `__all__` names is public and keeps working from release to release. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sae_core.version import __version__ as __version__

if TYPE_CHECKING:
    from sae_core.api.questions import add_up, difference, ranks
    from sae_core.api.studies import (
        check,
        compare,
        estimates_csv,
        example_study,
        export_study,
        make_study,
        open_study,
        run_study,
        save_study,
    )
    from sae_core.common.notices import InputError, Notice
    from sae_core.models.census_update.spree import spree
    from sae_core.models.fay_herriot import fit_fay_herriot
    from sae_core.models.hierarchical_bayes import fit_hierarchical_bayes
    from sae_core.models.multivariate.likelihood import fit_multivariate

__all__ = [
    "InputError",
    "Notice",
    "add_up",
    "check",
    "compare",
    "difference",
    "estimates_csv",
    "example_study",
    "export_study",
    "fit_fay_herriot",
    "fit_hierarchical_bayes",
    "fit_multivariate",
    "make_study",
    "open_study",
    "ranks",
    "run_study",
    "save_study",
    "spree",
]
# Each is imported when first used, so that the command starts at once and an array function loads no pandas.
_HOMES = {
    "InputError": "common.notices",
    "Notice": "common.notices",
    "add_up": "api.questions",
    "check": "api.studies",
    "compare": "api.studies",
    "difference": "api.questions",
    "estimates_csv": "api.studies",
    "example_study": "api.studies",
    "export_study": "api.studies",
    "fit_fay_herriot": "models.fay_herriot",
    "fit_hierarchical_bayes": "models.hierarchical_bayes",
    "fit_multivariate": "models.multivariate.likelihood",
    "make_study": "api.studies",
    "open_study": "api.studies",
    "ranks": "api.questions",
    "run_study": "api.studies",
    "save_study": "api.studies",
    "spree": "models.census_update.spree",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

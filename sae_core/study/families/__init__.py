"""The families of models that a specification can use. A new one is a `Family` subclass, added to `Model`."""

from sae_core.models.fay_herriot import METHODS
from sae_core.study.families.bayes import HierarchicalBayes
from sae_core.study.families.borrowing.noisy import YbarraLohr
from sae_core.study.families.borrowing.outcomes import Multivariate, MultivariateBayes
from sae_core.study.families.borrowing.spatial import Spatial
from sae_core.study.families.borrowing.years import RaoYu, TimeSeries, YearsPanel
from sae_core.study.families.counts import COUNT_METHODS, Counts
from sae_core.study.families.fay_herriot import FayHerriot, JamesStein, PowerVariance
from sae_core.study.families.given import Given
from sae_core.study.families.saipe import Saipe

Model = (
    FayHerriot
    | HierarchicalBayes
    | JamesStein
    | PowerVariance
    | Saipe
    | Counts
    | Given
    | Multivariate
    | MultivariateBayes
    | YbarraLohr
    | YearsPanel
    | RaoYu
    | TimeSeries
    | Spatial
)

# The models that need no further settings, by their names on the command line.
NAMED_MODELS: dict[str, Model] = {
    **{method: FayHerriot(method) for method in METHODS},
    "hb": HierarchicalBayes(),
    "james-stein": JamesStein(),
    "james-stein-proportional": JamesStein(proportional=True),
    "power-variance": PowerVariance(),
    "saipe": Saipe(),
    "panel": YearsPanel(),
    "rao-yu": RaoYu(),
    "time-series": TimeSeries(),
    "spatial": Spatial(),
    **{method: Counts(method) for method in COUNT_METHODS},
}

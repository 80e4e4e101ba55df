"""The families of models that a specification can use. A new one is a `Family` subclass, added to `Model`."""

from sae_core.models.fay_herriot import METHODS
from sae_core.study.families.bayes import HierarchicalBayes
from sae_core.study.families.counts import COUNT_METHODS, Counts
from sae_core.study.families.fay_herriot import FayHerriot, JamesStein, PowerVariance
from sae_core.study.families.given import Given
from sae_core.study.families.saipe import Saipe

Model = FayHerriot | HierarchicalBayes | JamesStein | PowerVariance | Saipe | Counts | Given

# The models that need no further settings, by their names on the command line.
NAMED_MODELS: dict[str, Model] = {
    **{method: FayHerriot(method) for method in METHODS},
    "hb": HierarchicalBayes(),
    "james-stein": JamesStein(),
    "james-stein-proportional": JamesStein(proportional=True),
    "power-variance": PowerVariance(),
    "saipe": Saipe(),
    **{method: Counts(method) for method in COUNT_METHODS},
}

"""Studies that open in one click. `assets/examples/README.md` gives their sources."""

from sae_core.examples.basic import BASIC
from sae_core.examples.borrowing import BORROWING
from sae_core.examples.example import Example
from sae_core.examples.rates import RATES
from sae_core.examples.sources import SOURCES

EXAMPLES: dict[str, Example] = {example.key: example for example in (*BASIC, *RATES, *BORROWING, *SOURCES)}

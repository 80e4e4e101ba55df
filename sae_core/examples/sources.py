"""Examples."""

from sae_core.examples.example import Example

SOURCES: tuple[Example, ...] = ()

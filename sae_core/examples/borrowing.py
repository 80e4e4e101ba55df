"""Examples."""

from sae_core.examples.example import Example

BORROWING: tuple[Example, ...] = ()

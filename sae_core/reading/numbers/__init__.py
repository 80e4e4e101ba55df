"""From cells of text to numbers."""

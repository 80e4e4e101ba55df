"""Which model to use: comparing, searching, suggesting and deciding."""

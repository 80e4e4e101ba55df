"""Bring an old census up to date with current totals and registers (Purcell and Kish 1980)."""

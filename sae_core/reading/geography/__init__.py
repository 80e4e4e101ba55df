"""Boundaries, official codes, and rows that are larger areas."""

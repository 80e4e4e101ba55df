"""Guessing from their names and values what columns are for."""

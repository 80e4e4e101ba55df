"""Judging estimates: the fits, the shrinkage, comparisons, checks and scores against a census."""

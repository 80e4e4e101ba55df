"""Estimates, advice and checks against known truths."""

"""Models that borrow strength from related outcomes, other years and neighbours."""

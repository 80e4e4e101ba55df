"""Was it right? Scoring against a census, and the test that needs none."""

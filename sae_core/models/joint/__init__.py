"""The block model and the sampler behind `multivariate` and `years`, which model several values for each area."""

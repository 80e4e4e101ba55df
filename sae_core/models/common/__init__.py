"""What several methods share: input checks, weighted regression, optimisers, quadrature and sparse algebra."""

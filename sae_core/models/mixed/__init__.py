"""The Fay-Herriot model as a sparse linear mixed model, with effects for regions and neighbours, and splines."""

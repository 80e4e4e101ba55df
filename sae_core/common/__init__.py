"""What every folder may use: array types, values, notices, the cache, and how things are displayed."""

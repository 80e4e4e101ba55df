"""The pages that start from an old census or from survey records."""

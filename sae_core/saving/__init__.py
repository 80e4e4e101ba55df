"""Studies on disk: the study file, and the private folder of work in progress."""

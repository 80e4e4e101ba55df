"""The study, and the pipeline that turns it into estimates."""

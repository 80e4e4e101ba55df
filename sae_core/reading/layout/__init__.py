"""Finding the table in a grid: its header, its last row, and the shape in which it was published."""

"""From bytes to tables: formats, numbers, column roles, joins and boundaries."""

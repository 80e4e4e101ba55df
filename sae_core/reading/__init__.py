"""From bytes to tables: formats, layout, numbers, geography, joins, and guesses at what the columns are."""

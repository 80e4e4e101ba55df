"""What the estimates from other sources come to, in a sentence and a table."""

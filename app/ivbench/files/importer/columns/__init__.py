"""Which columns and rows of a table make which curve."""

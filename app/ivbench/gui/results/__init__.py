"""The Results page: the cells of the day in one table, their groups, and their screening."""

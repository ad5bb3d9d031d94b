"""Driving the cell and reading its points: what every kind of measurement works with."""

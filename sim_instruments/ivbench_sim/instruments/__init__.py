"""The simulated instruments: a file for each family, and what they share."""

"""The kinds of measurement, and the taking of their points."""

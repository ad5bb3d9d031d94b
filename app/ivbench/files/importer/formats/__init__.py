"""A reader for each format that identifies itself, and the general one for all other files."""

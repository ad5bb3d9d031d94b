"""How numbers, units and headings are spelled."""

"""What the numbers of a curve mean: its signs, kind, units and conditions."""

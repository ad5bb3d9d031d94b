"""A separate process that makes a real bench safe if its run dies without doing so."""

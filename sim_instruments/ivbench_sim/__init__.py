"""A simulated cell, stage and lamp, and the instruments wired to them."""

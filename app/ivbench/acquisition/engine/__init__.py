"""Working through a plan, and telling the run folder and the listeners."""

"""Running the bench: the session's thread, its controls and state, and the Live page."""

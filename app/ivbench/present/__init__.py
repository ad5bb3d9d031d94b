"""Results as tables, charts and sentences, for the terminal, the window and the files to draw."""

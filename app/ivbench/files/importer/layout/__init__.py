"""From bytes to tables of numbers, and the statements in the text round them."""

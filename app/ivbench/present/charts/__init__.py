"""Charts as data: what is plotted, against what, in which colour. An output turns them into pixels."""

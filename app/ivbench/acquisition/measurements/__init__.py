"""The kinds of measurement. Reading a config imports them, so each loads SciPy only when it runs or analyses."""

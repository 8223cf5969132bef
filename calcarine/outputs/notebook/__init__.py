"""Results in a researcher's own tools. Each is imported only when it is asked for."""

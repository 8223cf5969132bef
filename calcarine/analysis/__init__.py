"""The analyses. Each is a pure function from a study to a typed result."""

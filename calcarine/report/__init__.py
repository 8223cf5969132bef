"""The PDF, drawn from results alone."""

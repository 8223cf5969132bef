"""From hardware to an EDF+ or BDF+ file."""

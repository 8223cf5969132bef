"""Whose recording it is."""

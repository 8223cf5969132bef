"""Artifacts and bad channels."""

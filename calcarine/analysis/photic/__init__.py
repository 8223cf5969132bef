"""Photic driving."""

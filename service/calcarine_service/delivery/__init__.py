"""Putting a job's outcome where people look for it."""

"""Reporting many studies into one folder."""

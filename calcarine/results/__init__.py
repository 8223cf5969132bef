"""Typed results: what the JSON holds, and all that a report is drawn from."""

"""Showing a visual stimulus in a browser while the rig records."""

"""Showing a study's own signals: pages of its EEG, and the traces and sweeps of its VEP."""

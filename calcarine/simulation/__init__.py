"""Seeded, simulated EEG whose truth is known."""

"""Spectra of the clean EEG: band powers and rhythms."""

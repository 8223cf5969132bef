"""Accuracy and speed, each beside its peer. Run them all with `make bench`."""

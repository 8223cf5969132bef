"""Blinks, eye movements, and the sharp transients that must not be taken for either."""

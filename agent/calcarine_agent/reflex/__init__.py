"""Blink reflex and conditioning runs, on the infrared device."""

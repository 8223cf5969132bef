"""The blink reflex and its conditioning."""

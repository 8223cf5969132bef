"""The program on the rig. It speaks only HTTP to the service."""

__version__ = "0.3.0"

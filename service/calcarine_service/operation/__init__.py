"""Keeping the service running: its health, metrics, backups and self-check."""

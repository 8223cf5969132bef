"""From a folder to the service."""

"""Jinja2 templates: the wording of reports."""

"""Jinja2 templates: the wording of reports, and the site's pages, style and script."""

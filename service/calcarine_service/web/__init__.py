"""HTTP and nothing else: the API, and the site that is drawn from it."""

"""The service: store, intake, queue, API and the command line."""

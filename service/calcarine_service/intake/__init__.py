"""The ways in. The inbox and the API both end in `accept.Intake`."""

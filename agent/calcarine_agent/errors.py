class AgentError(Exception):
    """Something that the technician can mend. The message says what."""

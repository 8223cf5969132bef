"""The work of making a report: its states, the queue that wakes workers, and how it ends."""

"""What QA does: flags, controls, atlases, trends and the audit log's search."""

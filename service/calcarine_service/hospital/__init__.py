"""The wire to a hospital's systems: its worklist, PACS, record system and mail."""

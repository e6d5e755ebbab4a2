"""Users' data files: from bytes to a table, and from a table to measurements."""

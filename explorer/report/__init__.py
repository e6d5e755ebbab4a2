"""`reproduce`: one module a paper."""

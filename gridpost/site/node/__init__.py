"""The page of one pricing node."""

"""The page that every report gets from its declaration."""

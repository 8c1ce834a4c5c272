"""The operator desk."""

"""The timeline over HTTP."""

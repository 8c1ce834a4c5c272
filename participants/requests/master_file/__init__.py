"""Requests to change what a resource has registered in the Master File."""

"""The web server: a Gunicorn worker that slow clients cannot hold up."""

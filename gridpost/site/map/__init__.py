"""/map/: prices by place."""

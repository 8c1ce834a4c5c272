"""What earlier releases offered and Gridpost itself no longer uses, made from what it uses now.

Nothing imports this package. `publishing/compat.toml` leads each old name to it.
"""

"""What `gridpost dev` changes. Debug pages show private values, so only this machine's own names are answered."""

from gridpost.settings import *  # noqa: F403

DEBUG = True
ALLOWED_HOSTS = ["localhost", "127.0.0.1"]
GRIDPOST_CACHE_BYTES = 0  # a kept reply would hide a change to the code that made it

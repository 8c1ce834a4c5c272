"""Private reports, and participants' screens and self-service."""

import publishing  # noqa: F401  (it keeps old import paths working)

"""Public reports, the OASIS download protocol and the mirror."""

import publishing  # noqa: F401  (it keeps old import paths working)

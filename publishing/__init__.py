"""The engine. It knows no report and no market by name.

It has five floors, and imports run downwards. `docs/architecture.md` follows one submission through them.
"""

from publishing import compat

compat.install()

"""The engine: declarations, stores, ledger and gate. It knows no report by name."""

from publishing import compat

compat.install()

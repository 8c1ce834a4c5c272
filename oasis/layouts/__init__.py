"""OASIS wire layouts, a module for each tab. Every module here is imported at start-up."""

from oasis.wire import registry
from publishing.declare.catalogue import import_all

import_all(__name__)
registry.trim_groups()

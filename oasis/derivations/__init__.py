"""Public reports that are worked out from others. Every module here is imported at start-up."""

from publishing.declare.catalogue import import_all

import_all(__name__)

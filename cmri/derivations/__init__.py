"""Private reports computed from other private reports. Each row keeps its owner."""

from publishing.declare.catalogue import import_all

import_all(__name__)

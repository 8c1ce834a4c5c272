"""Django's settings, by subject. What an operator may change is read from the environment."""

import gc

from gridpost.settings.access import *
from gridpost.settings.api import *
from gridpost.settings.apps import *
from gridpost.settings.deployment import *
from gridpost.settings.pages import *

# By default the collector walks the declarations and the imported libraries over and over.
gc.set_threshold(20_000, 20, 20)

"""Django's settings, by subject. What an operator may change is read from the environment."""

from gridpost.settings.access import *
from gridpost.settings.api import *
from gridpost.settings.apps import *
from gridpost.settings.deployment import *
from gridpost.settings.pages import *

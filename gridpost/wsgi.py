import os
import sys

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from gridpost import starting

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridpost.settings")

# Lets a small request get the GIL back quickly while a large download is decoding.
sys.setswitchinterval(0.001)


def _finish_starting() -> None:
    from gridpost import statements

    statements.limit_statements(statements.WEB_STATEMENT_SECONDS)
    get_resolver().check()  # imports every view now, not during someone's request


with starting.importing():
    application = get_wsgi_application()
    _finish_starting()

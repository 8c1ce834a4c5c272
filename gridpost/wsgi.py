import os
import sys

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridpost.settings")

# Lets a small request get the GIL back quickly while a large download is decoding.
sys.setswitchinterval(0.001)

application = get_wsgi_application()

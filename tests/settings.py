"""The real settings, in a home that lasts for one test process."""

import atexit
import os
import shutil
import tempfile

os.environ["GRIDPOST_HOME"] = tempfile.mkdtemp(prefix="gridpost-test-")
os.environ.pop("DATABASE_URL", None)
os.environ.pop("DATABASE_REPLICA_URL", None)
os.environ.pop("CELERY_BROKER_URL", None)
atexit.register(shutil.rmtree, os.environ["GRIDPOST_HOME"], ignore_errors=True)

from gridpost.settings import *  # noqa: E402, F403

GRIDPOST_ANONYMOUS_REQUESTS = 0  # under a stopped clock, a minute never ends
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
MIDDLEWARE = ["tests.conformance.middleware", *MIDDLEWARE]  # noqa: F405
DATABASES["default"]["TEST"] = {"TEMPLATE": DATABASES["default"]["NAME"]}  # noqa: F405  (tests/cluster.py migrates it)
_options = DATABASES["default"].setdefault("OPTIONS", {})  # noqa: F405
_options["options"] = f"{_options.get('options', '')} -c gridpost.allow_truncate=on"

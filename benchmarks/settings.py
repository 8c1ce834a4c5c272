"""The real settings, with a folder of static files to compare kept replies against."""

import os

from gridpost.settings import *  # noqa: F403

WHITENOISE_ROOT = os.environ["BENCHMARK_STATIC"]

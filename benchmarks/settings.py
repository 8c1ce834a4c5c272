"""The real settings, with a shifted clock and a folder of static files to compare kept replies against."""

import os

from benchmarks import clock
from gridpost.settings import *  # noqa: F403

WHITENOISE_ROOT = os.environ["BENCHMARK_STATIC"]

clock.follow_shift()

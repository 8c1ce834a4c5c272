"""The real settings, with a folder of static files to compare kept replies against."""

import os
import time

import time_machine

from gridpost.settings import *  # noqa: F403

WHITENOISE_ROOT = os.environ["BENCHMARK_STATIC"]

# Every process runs on one shifted clock, late on a fixed day, so that all that day's runs are past their embargo.
time_machine.travel(time.time() + float(os.environ["BENCHMARK_CLOCK_SHIFT"])).start()
time.time()  # it starts ticking when first read, and the processes must agree

import os
import sys

import pytest

pytest.register_assert_rewrite("tests.record.history")

# Container images often turn Python's bytecode cache off. Then every test process, and every command or server that
# a test starts, compiles the whole project again.
sys.dont_write_bytecode = False
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

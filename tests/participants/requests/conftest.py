from tests.reference_levels.conftest import market, only_what_is_tested  # noqa: F401

from tests.reference_levels.conftest import market, only_what_is_tested, seeding_the_market  # noqa: F401

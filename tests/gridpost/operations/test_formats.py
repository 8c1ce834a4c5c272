import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from gridpost import formats
from gridpost.services import database
from publishing.models import Fact
from tests.support import prices, publish


def test_a_newer_format_is_refused(db):
    Fact.write("format", str(formats.FORMAT + 1))
    with pytest.raises(ImproperlyConfigured, match="written by a newer Gridpost"):
        database.migrate()


def test_an_unknown_migration_is_refused(db):
    MigrationRecorder(connection).record_applied("publishing", "9999_from_the_future")
    with pytest.raises(ImproperlyConfigured, match=r"publishing\.9999_from_the_future"):
        database.migrate()


def test_the_time_zone_is_fixed_once_data_is_stored(public, settings):
    database.migrate()
    publish("lmp-dam", prices())
    settings.TIME_ZONE = "Europe/London"
    with pytest.raises(ImproperlyConfigured, match="America/Los_Angeles"):
        database.migrate()

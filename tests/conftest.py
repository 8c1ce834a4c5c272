"""Real PostgreSQL, a controlled clock and a fixed cast."""

import gc
import os
from contextlib import contextmanager

import pytest
import time_machine
from django.db import connections, transaction
from django.test import Client
from django.utils import timezone
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from gridpost.operations import limits
from gridpost.services import database, postgres
from publishing.access import accounts
from publishing.api.replies import cache
from publishing.gate import keeping
from publishing.tracking import memory
from tests import cluster
from tests.support import instant

START = "2026-07-16T12:00Z"

hypothesis_settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")


def pytest_configure(config):
    """Keep each process of a one-threaded run, and the PostgreSQL that it starts, on a core of its own.

    They only ever take turns, and waking another core costs more than most of their queries.
    """
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker and os.environ.get("POLARS_MAX_THREADS") == "1" and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        if len(cores) == int(os.environ["PYTEST_XDIST_WORKER_COUNT"]):
            os.sched_setaffinity(0, [cores[int(worker.removeprefix("gw")) % len(cores)]])


def pytest_collection_modifyitems(config, items):
    """Leave out the slow tests, unless -m chooses them or their file is named."""
    if config.option.markexpr:
        return
    named = {(config.invocation_params.dir / argument.partition("::")[0]).resolve() for argument in config.args}
    left_out = {item for item in items if item.get_closest_marker("slow") and item.path not in named}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


def pytest_collection_finish():
    gc.freeze()  # what is loaded by now stays for the whole run


@pytest.fixture(scope="session")
def django_db_modify_db_settings(django_db_blocker):
    postgres.OPTIONS.update(fsync="off", full_page_writes="off", shared_buffers="64MB")
    with django_db_blocker.unblock():
        cluster.install()
    with database.running():
        yield
        connections.close_all()


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """A vacuum sees none of a test's rows. It would have PostgreSQL plan for an empty ledger, however long it grew."""
    with django_db_blocker.unblock(), connections["default"].cursor() as cursor:
        for table in ("publishing_publication", "publishing_share"):
            cursor.execute(f"ALTER TABLE {table} SET (autovacuum_enabled = off)")


@pytest.fixture(autouse=True)
def own_cache(settings, tmp_path):
    settings.CACHE_DIR = tmp_path / "cache"
    cache._recent.clear()
    limits._tallies.clear()
    memory.forget()
    keeping.forget()


class Clock:
    def __init__(self, traveller):
        self.traveller = traveller

    @property
    def now(self):
        return timezone.now()

    def set(self, when):
        self.traveller.move_to(instant(when) if isinstance(when, str) else when)

    def advance(self, delta):
        self.traveller.shift(delta)


@pytest.fixture
def clock():
    """Stopped at 05:00 Pacific on 2026-07-16, until a test moves it."""
    with time_machine.travel(instant(START), tick=False) as traveller:
        yield Clock(traveller)


@pytest.fixture(scope="module")
def seeding(django_db_setup, django_db_blocker):
    """What a module's fixture stores within `with seeding():` is there for each of its tests, and gone after the last.

    Such a module can have no test that needs `transactional_db`.
    """

    @contextmanager
    def seed(when=START):
        with django_db_blocker.unblock(), time_machine.travel(instant(when), tick=False):
            yield

    block = transaction.atomic()
    block._from_testcase = True  # Otherwise Django refuses a durable block inside it.
    with django_db_blocker.unblock():
        block.__enter__()
    yield seed
    with django_db_blocker.unblock():
        transaction.set_rollback(True)
        block.__exit__(None, None, None)


@pytest.fixture
def caller(db, clock):
    """Makes a test client that sends a new account's bearer token. Its account is `.user`."""

    def make(name, **options):
        user = accounts.add_user(name, password="a-test-password", **options)
        token = accounts.new_token(user, may_submit=bool(options.get("submits")))
        client = Client(headers={"Authorization": f"Bearer {token}"})
        client.user = user
        return client

    return make


@pytest.fixture
def public(db, clock):
    return Client()


@pytest.fixture
def operator(caller):
    return caller("olive", operator=True)


@pytest.fixture
def acme(caller):
    return caller("alice", grants=["sc:ACME"])


@pytest.fixture
def rival(caller):
    return caller("rob", grants=["sc:RIVAL"])

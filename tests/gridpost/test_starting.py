"""What a command and beat do without the rest of Gridpost."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

from celery import Celery
from django.core.management import get_commands, load_command_class

from gridpost import cli, schedule
from gridpost.services import beat, roles
from tests.support import ROOT


def imported_by(program, tmp_path, **environment):
    environment = os.environ | {"GRIDPOST_HOME": str(tmp_path), **environment}
    command = [sys.executable, "-c", f"import sys; {program}; print(*sys.modules)"]
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


def test_the_overview_gives_every_command_its_own_help(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["gridpost", "--help"])
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    cli.main()
    listed = dict(line.split(None, 1) for line in capsys.readouterr().out.splitlines() if line.startswith("  "))
    own = {name: app for name, app in get_commands().items() if app.partition(".")[0] in cli.OWN_APPS}
    assert listed == {name: load_command_class(app, name).help for name, app in own.items()}


def test_the_overview_needs_no_database_library(tmp_path):
    modules = imported_by("from gridpost.cli import main; main()", tmp_path)
    assert not modules & {"polars", "psycopg", "django.db"}


def test_setting_up_imports_no_view_and_no_seldom_used_library(tmp_path):
    modules = imported_by("import django; django.setup()", tmp_path, DJANGO_SETTINGS_MODULE="gridpost.settings")
    assert not modules & {"rest_framework.views", "pyarrow", "highspy", "xlsxwriter"}


def test_beat_is_handed_every_sweep():
    handed = json.loads(roles.beat()[1].partition("=")[2])
    assert handed == schedule.of_market()
    assert {"publishing.tasks.release_due", "publishing.intake.tasks.empty_inbox"} <= handed.keys()


def test_beat_sends_each_sweep_on_time_and_skips_the_turns_that_it_missed(monkeypatch):
    app = Celery(broker="memory://", set_as_current=False, fixups=[])
    app.conf.beat_schedule = {"slow": {"task": "slow", "schedule": 2}, "quick": {"task": "quick", "schedule": 0.5}}
    scheduler, sent, now = beat.Scheduler(app), [], 0.0
    monkeypatch.setattr(beat, "time", SimpleNamespace(monotonic=lambda: now))
    monkeypatch.setattr(scheduler, "apply_entry", lambda entry, _: sent.append((now, entry.task)))
    for _ in range(5):
        now += scheduler.tick()
    assert sent == [(0.5, "quick"), (1, "quick"), (1.5, "quick"), (2, "quick"), (2, "slow")]

    now = 60.25
    assert scheduler.tick() == 0.25
    assert sent[5:] == [(60.25, "quick"), (60.25, "slow")]

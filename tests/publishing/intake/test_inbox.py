import pytest
from django.db import OperationalError

from publishing.intake import files, inbox
from publishing.intake.tasks import empty_inbox
from publishing.models import Publication
from tests.publishing.intake.saving import CLEAN, load
from tests.support import DAY, stored


@pytest.fixture
def home(db, clock, settings, tmp_path):
    settings.HOME, settings.GRIDPOST_INBOX_QUIET_SECONDS = tmp_path, 0
    (tmp_path / "inbox/lmp-dam").mkdir(parents=True)
    return tmp_path


@pytest.fixture
def dropped(home):
    (home / "inbox/lmp-dam/prices.csv").write_text(CLEAN)
    return home / "inbox/lmp-dam/prices.csv"


def kept(home, shelf, name):
    return sorted(path.read_text() for path in (home / f"inbox-{shelf}").rglob(name))


def failing(error):
    def fail(*_):
        raise error

    return fail


def test_a_dropped_file_is_loaded_and_kept_with_its_receipt(home, dropped):
    empty_inbox()
    assert stored("lmp-dam", DAY).height == 2
    assert not dropped.exists()
    assert kept(home, "loaded", "prices.csv") == [CLEAN]
    assert "2 added" in kept(home, "loaded", "receipt.txt")[0]


def test_a_refused_file_is_moved_aside_with_its_reasons_and_holds_up_no_other(home, dropped):
    (home / "inbox/lmp-dam/bad.csv").write_text(CLEAN.replace("1234.5", "high"))
    (home / "inbox/unnamed.csv").write_text(CLEAN)
    empty_inbox()
    bad, unnamed = kept(home, "refused", "reasons.txt")
    assert "lmp-dam/bad.csv, line 2, column lmp: 'high' is not a number" in bad
    assert "a subfolder names the report" in unnamed
    assert kept(home, "refused", "unnamed.csv") == [CLEAN]
    assert (Publication.objects.count(), inbox.waiting()) == (1, [])


def test_a_correction_takes_its_reason_from_beside_it_and_both_originals_are_kept(home, dropped):
    empty_inbox()
    dropped.with_name("prices.csv.reason").write_text("Rerun\r\n", encoding="utf-16")
    dropped.write_text(CLEAN.replace("1234.5", "7"))
    empty_inbox()
    assert Publication.objects.latest("sequence").reason == "Rerun"
    assert len(kept(home, "loaded", "prices.csv")) == 2
    assert list(dropped.parent.iterdir()) == []


def test_a_file_waits_until_it_is_quiet(dropped, settings):
    settings.GRIDPOST_INBOX_QUIET_SECONDS = 3600
    empty_inbox()
    assert dropped.exists()


def test_a_file_waits_while_it_is_open_for_writing_or_named_as_unfinished(dropped):
    dropped.with_name("more.csv.part").write_text(CLEAN)
    with dropped.open("a"):
        empty_inbox()
    assert len(list(dropped.parent.iterdir())) == 2
    assert not Publication.objects.exists()


def test_a_link_is_not_followed(home):
    (home / "elsewhere.csv").write_text(CLEAN)
    (home / "inbox/lmp-dam/link.csv").symlink_to(home / "elsewhere.csv")
    empty_inbox()
    assert "links and special files are not read" in kept(home, "refused", "reasons.txt")[0]
    assert not Publication.objects.exists()


def test_a_crash_after_storing_loses_nothing_and_undoes_no_correction(home, dropped, monkeypatch):
    dropped.with_name("prices.csv.reason").write_text("First run")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(inbox, "_shelve", failing(SystemExit))
        empty_inbox()
    load(CLEAN.replace("1234.5", "7"), reason="Rerun")
    empty_inbox()
    assert kept(home, "loaded", "prices.csv") == [CLEAN]
    assert stored("lmp-dam", DAY)["lmp"][0] == 7


@pytest.mark.parametrize(("error", "shelf"), [(OperationalError, "loaded"), (SystemExit, "refused")])
def test_an_outage_is_waited_out_but_a_file_that_keeps_killing_the_worker_is_not(
    home, dropped, monkeypatch, error, shelf
):
    with monkeypatch.context() as patch:
        patch.setattr(files, "load", failing(error))
        for _ in range(inbox.MAX_ATTEMPTS):
            with pytest.raises(error):
                empty_inbox()
    empty_inbox()
    assert kept(home, shelf, "prices.csv") == [CLEAN]

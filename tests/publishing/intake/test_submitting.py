import pytest
from django.core.management import CommandError

from gridpost.management.commands import load as command
from publishing.declare import Grain, Report, number, text
from publishing.declare.catalogue import REPORTS
from publishing.intake import limits
from publishing.models import Publication
from publishing.support.faults import Refused
from tests.publishing.intake.saving import CLEAN, HEADER, load, workbook
from tests.support import DAY, run, stored

pytestmark = pytest.mark.usefixtures("db", "clock")


def faults(*files, **options):
    with pytest.raises(Refused) as caught:
        load(*files, **options)
    assert not Publication.objects.exists()
    return caught.value.faults


def test_faults_of_every_kind_come_in_one_refusal():
    rows = ["07:00Z,DAM,A,1", "07:00Z,DAM,A,2", "07:30Z,DAM,A,1", "08:00Z,DAM,A,one", "09:00Z,DAM"]
    found = faults(HEADER + "".join(f"\n2026-07-15T{row}" for row in rows), CLEAN.replace("1234.5", "x"))
    assert [(fault.file, fault.line, fault.column) for fault in found] == [
        ("f.csv", 3, "lmp"),
        ("f.csv", 4, "interval_start"),
        ("f.csv", 5, "lmp"),
        ("f.csv", 6, ""),
        ("f.csv (2)", 2, "lmp"),
    ]


@pytest.mark.parametrize("block", [limits.BLOCK_BYTES, 200])
def test_only_the_first_twenty_faults_are_listed(block, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block)
    rows = "2026-07-15T07:30Z,DAM,A,1\n2026-07-15T07:00Z,DAM,A,x\n" * 50
    assert [fault.line for fault in faults(f"{HEADER}\n{rows}")] == list(range(2, 22))


def test_overlapping_downloads_load_once():
    load(CLEAN + CLEAN, workbook([line.split(",") for line in CLEAN.splitlines()]))
    assert stored("lmp-dam", DAY)["lmp"].to_list() == [1234.5, -9.20077302096259]


@pytest.fixture
def curves(monkeypatch):
    report = Report(
        slug="curves", title="", group="", description="", grain=Grain.HOUR, obligations=(), grouped=True,
        keys=(text("unit", ""),), measures=(number("mw", "MW", ""),),
    )  # fmt: skip
    monkeypatch.setitem(REPORTS, "curves", report)


def curve(unit, *points):
    return "".join(f"2026-07-15T07:00Z,{unit},{mw}\n" for mw in points)


HEAD = "interval_start,unit,mw\n"
CURVES = curve("A", 10, 10, 5) + curve("B", 1, 2)


@pytest.mark.parametrize("files", [[HEAD + CURVES] * 2, [(HEAD + CURVES) * 2]], ids=["one name twice", "pasted"])
def test_overlapping_downloads_do_not_double_a_curve(curves, files):
    load(*files, slug="curves")
    assert stored("curves", DAY)["mw"].to_list() == [10, 10, 5, 1, 2]


def test_curves_joined_with_no_header_between_them_are_refused(curves):
    assert [fault.line for fault in faults(HEAD + CURVES * 2, slug="curves")] == [2, 5]


def test_a_curve_that_repeats_itself_in_place_is_kept_with_a_warning(curves):
    (warning,) = load(HEAD + curve("A", 1, 2, 1, 2), slug="curves").warnings
    assert "more than once" in warning.message
    assert stored("curves", DAY)["mw"].to_list() == [1, 2, 1, 2]


@pytest.fixture
def file(tmp_path):
    (tmp_path / "prices.csv").write_text(CLEAN)
    return tmp_path / "prices.csv"


def test_a_dry_run_says_what_would_change_and_stores_nothing(file):
    assert "lmp-dam DAM 2026-07-15: published; 2 added" in run("load", file, "--report", "lmp-dam")
    file.write_text(CLEAN.replace("1234.5", "1").replace("HUB", "NEW"))
    said = run("load", file, "--report", "lmp-dam", "--dry-run", "--replace", "--reason", "Rerun")
    assert "would be published; 1 added, 1 changed, 1 removed\nDry run: nothing was stored." in said
    assert stored("lmp-dam", DAY)["node"].to_list() == ["PEÑA  1", "HUB"]


def test_many_days_are_summed_up_in_a_line(file, monkeypatch):
    monkeypatch.setattr(command, "PROGRESS_SECONDS", 3600)
    file.write_text(HEADER + "".join(f"\n2026-05-{day:02}T07:00Z,DAM,A,1" for day in range(1, 32)) + "\n")
    said = run("load", file, "--report", "lmp-dam")
    assert said == "lmp-dam DAM 2026-05-01 to 2026-05-31: published; 31 added, 0 changed, 0 removed\n"


def test_long_work_shows_progress(file, monkeypatch):
    monkeypatch.setattr(command, "PROGRESS_SECONDS", 0.001)
    assert "Checking and storing 2 rows" in run("load", file, "--report", "lmp-dam")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["missing.csv"], "missing.csv: No such file"), (["--report", "lmp-dan"], "nearest: lmp-dam"), ([], "--report")],
)
def test_the_command_fails_with_a_message(file, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        run("load", file, *arguments)

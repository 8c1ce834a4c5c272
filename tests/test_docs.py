import re

import pytest
from django.core.management import get_commands

from gridpost.cli import OWN_APPS
from gridpost.operations.reference import settings_page
from publishing.support.conf import DECLARED
from tests.live import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_every_setting_is_documented():
    assert (ROOT / "docs" / "settings.md").read_text() == settings_page(), "Run: gridpost settings > docs/settings.md"


def test_every_setting_that_is_mentioned_exists():
    settings_page()
    files = [*PAGES, *(ROOT / "deploy").iterdir(), ROOT / "Dockerfile", *(ROOT / "benchmarks").glob("*.py")]
    assert {
        name for file in files for name in re.findall(r"GRIDPOST_[A-Z_]*[A-Z]\b", file.read_text())
    } <= DECLARED.keys()


def test_every_command_is_documented():
    documented = set(re.findall(r"^\| `(\w+)", (ROOT / "docs" / "operations.md").read_text(), re.MULTILINE))
    assert {name for name, app in get_commands().items() if app.partition(".")[0] in OWN_APPS} <= documented


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"docs/{page.name}" not in readme] == []


def test_only_the_generated_page_has_a_table_of_defaults():
    copies = [page.name for page in PAGES if "| Setting | Default |" in page.read_text()]
    assert set(copies) <= {"settings.md"}

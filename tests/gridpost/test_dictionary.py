import re

import pytest
from django.core.management import CommandError

from gridpost import dictionary
from publishing.declare.catalogue import REPORTS
from tests.support import ROOT, run


def texts(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.md")}


def test_the_committed_dictionary_is_current(tmp_path):
    run("dictionary", tmp_path)
    written, committed = texts(tmp_path), texts(ROOT / "docs" / "dictionary")
    stale = sorted(name for name in written | committed if written.get(name) != committed.get(name))
    assert stale == [], "Run `python manage.py dictionary`."


def test_every_report_is_linked_to_its_own_entry():
    pages = dictionary.pages()
    links = {link for text in pages.values() for link in re.findall(r"\]\(([\w-]+\.md)#([\w-]+)\)", text)}
    assert {slug for name, slug in links if f"\n## {slug}\n" in pages[name]} == set(REPORTS)


def test_it_says_what_is_derived_computed_and_inferred():
    page = dictionary.pages()["oasis-transmission.md"]
    assert "- Derived from: [`transmission-interface-usage`]" in page
    assert "| `atc` | number | MW | computed |" in page
    assert "| `etc` | number | MW | inferred |" in page


def test_it_removes_its_own_old_pages_and_no_others(tmp_path):
    (tmp_path / "oasis-gone.md").write_text(dictionary.NOTICE)
    (tmp_path / "notes.md").write_text("mine")
    run("dictionary", tmp_path)
    assert set(texts(tmp_path)) == {*dictionary.pages(), "notes.md"}


def test_it_will_not_overwrite_somebody_elses_file(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(CommandError, match="not a page of the dictionary"):
        run("dictionary", tmp_path)
    assert texts(tmp_path) == {"README.md": "mine"}

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from gridpost import dictionary


class Command(BaseCommand):
    help = "Write the data dictionary, a Markdown page for each tab."
    requires_system_checks = ()
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", nargs="?", type=Path, default="docs/dictionary", help="Default: %(default)s.")

    def handle(self, *, folder: Path, **_: Any) -> None:
        pages = dictionary.pages()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            own = {
                path.name for path in folder.glob("*.md") if path.read_bytes().startswith(dictionary.NOTICE.encode())
            }
            if others := sorted(name for name in pages.keys() - own if (folder / name).exists()):
                raise CommandError(f"{folder / others[0]} is not a page of the dictionary, so nothing was written.")
            for name in own - pages.keys():
                (folder / name).unlink()
            for name, text in pages.items():
                (folder / name).write_text(text, encoding="utf-8")
        except OSError as error:
            raise CommandError(f"Could not write {error.filename}: {error.strerror}.") from None
        self.stdout.write(f"Wrote {len(pages)} pages to {folder}.")

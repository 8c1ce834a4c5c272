from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from gridpost.operations import backup
from gridpost.operations.progress import progress_to


class Command(BaseCommand):
    help = "Save everything, keys included, to a private file. Publishing can go on meanwhile."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **_: Any) -> None:
        if file.exists() and not file.is_file():
            raise CommandError(f"{file} is not an ordinary file.")
        try:
            manifest = backup.save(file, progress_to(self.stderr.write, "Saving"))
        except OSError as error:
            raise CommandError(f"Cannot write {file}: {error.strerror}.") from None
        self.stdout.write(f"Saved everything up to publication {manifest['position']} in {file}.")

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import DataError, IntegrityError

from gridpost.operations import backup
from gridpost.operations.progress import progress_to
from gridpost.services import database


class Command(BaseCommand):
    help = "Bring a backup into an installation that holds no data, embedded or shared."
    requires_system_checks = ()
    needs_migrations = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **_: Any) -> None:
        try:
            manifest = backup.restore(file, progress_to(self.stderr.write, "Restoring"))
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from None
        except (DataError, IntegrityError) as error:
            raise CommandError(f"{file} is damaged ({error}). Nothing was restored.") from None
        database.migrate()
        self.stdout.write(f"Restored everything up to publication {manifest['position']}, as of {manifest['made_at']}.")

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError


class Command(BaseCommand):
    help = "Check that a folder of OASIS downloads is served again as it is. Your installation is not touched."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, help="Files under their OASIS names, or listed in an index.tsv.")

    def handle(self, *, folder: Path, **_: Any) -> None:
        # Imported here, so that listing the commands does not load Django's test client.
        from gridpost import replay

        if not folder.is_dir():
            raise CommandError(f"{folder} is not a folder.")
        try:
            requests = replay.requests_in(folder)
        except (OSError, ValueError) as error:
            raise CommandError(str(error)) from None
        if not requests:
            raise CommandError(f"{folder} has no CSV, XML or zip file to replay.")

        failed = 0
        for file, request in requests.items():
            try:
                self.stdout.write(f"same       {file}: {replay.replay(file, request):,} lines")
            except replay.Mismatch as mismatch:
                failed += 1
                self.stdout.write(f"DIFFERENT  {file}: {mismatch}")
        summary = f"{len(requests) - failed} of {len(requests)} files came back the same."
        if failed:
            raise CommandError(summary)
        self.stdout.write(summary)

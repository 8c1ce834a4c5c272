from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from gridpost.operations.progress import progress_to
from gridpost.operations.verify import verify


class Command(BaseCommand):
    help = "Check the ledger's chain, and every publication's rows against their hash."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--head", default="", metavar="HASH", help="A head printed earlier, which must still be in the chain."
        )
        parser.add_argument(
            "--from-head", default="", metavar="HASH", help="The same, and check only what came after it."
        )

    def handle(self, *, head: str, from_head: str, **_: Any) -> None:
        verdict = verify(
            progress_to(self.stderr.write, "Checking"), (from_head or head).lower(), from_head=bool(from_head)
        )
        if verdict.findings:
            raise CommandError("\n".join(["The stored data does not match the ledger.", *verdict.findings]))
        checked = f"{verdict.checked} later" if from_head else verdict.checked
        self.stdout.write(f"All {checked} publications are as they were published. Head: {verdict.head or 'none'}")

import getpass
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from publishing.access import accounts


class Command(BaseCommand):
    help = "Make an account: user add NAME [--operator] [--grant sc:ACME]..."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_subparsers(dest="action", required=True).add_parser("add")
        add.add_argument("name")
        add.add_argument("--operator", action="store_true")
        add.add_argument("--grant", action="append", default=[], metavar="KIND:CODE")

    def handle(self, *, name: str, operator: bool, grant: list[str], **_: Any) -> None:
        password = getpass.getpass("Password (empty for none): ") if sys.stdin.isatty() else None
        try:
            accounts.add_user(name, operator=operator, grants=grant, password=password or None)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        self.stdout.write(f"Added {name}.")

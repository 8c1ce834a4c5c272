from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from publishing.access import accounts, tokens


class Command(BaseCommand):
    help = "Print a new API token for an account."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--only", metavar="KIND:CODE", help="Narrow it to one of the account's entities.")
        parser.add_argument("--submit", action="store_true", help="It may send bids and requests, as well as read.")
        parser.add_argument("--days", type=int, help=f"How long it lasts. The default is {tokens.TOKEN_DAYS.name}.")
        parser.add_argument("--label", default="", help="What it is for, as shown on the account's page.")

    def handle(
        self, *, name: str, only: str | None, days: int | None, label: str, submit: bool = False, **_: Any
    ) -> None:
        try:
            user = accounts.active_user(name)
            grant = None if only is None else accounts.grant_named(user, only)
            secret = tokens.issue(accounts.COMMAND_LINE, user, label=label, days=days, grant=grant, may_submit=submit)
            self.stdout.write(secret)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None

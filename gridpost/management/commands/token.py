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
        parser.add_argument(
            "--manage", action="store_true", help="It may manage people and tokens, as its account may."
        )
        parser.add_argument("--renewable-days", type=int, metavar="DAYS", help="How long rotation can keep it going.")
        parser.add_argument("--days", type=int, help=f"How long it lasts. The default is {tokens.TOKEN_DAYS.name}.")
        parser.add_argument("--label", default="", help="What it is for, as shown on the account's page.")

    def handle(
        self, *, name: str, only: str | None, days: int | None, label: str, submit: bool = False, **options: Any
    ) -> None:
        try:
            user = accounts.active_user(name)
            grant = None if only is None else accounts.grant_named(user, only)
            made = tokens.make(
                accounts.COMMAND_LINE,
                user,
                label=label,
                days=days,
                renewable_days=options.get("renewable_days"),
                grant=grant,
                may_submit=submit,
                may_manage=options.get("manage", False),
            )
            self.stdout.write(made.secret)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None

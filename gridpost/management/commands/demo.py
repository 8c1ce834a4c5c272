from argparse import ArgumentParser
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gridpost.management.commands import serve
from gridpost.services import server
from publishing.market import loading

if TYPE_CHECKING:
    from gridpost.demo.accounts import Account


class Command(serve.Command):
    help = "Serve a live simulated market from a home of its own, and print sign-ins for it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--market", help=f"A market's folder, or one of {', '.join(loading.shipped_names())}.")

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        # Imported here, so that listing the commands does not build the market.
        from gridpost.demo import accounts, claiming

        server.require_free(host, port)
        if claiming.is_in_full():
            from gridpost.demo import running

            running.start(self.say)
            accounts.add_missing()
            running.take_part()
            self.show(accounts.ACCOUNTS)
        else:
            from gridpost.demo.small import running as small

            small.start(self.say)
            self.show(small.ACCOUNTS)
        super().handle(host=host, port=port, **options)

    def show(self, accounts: "Iterable[Account]") -> None:
        self.say("Everything here is simulated. Sign in with:")
        for account in accounts:
            self.say(f"  {account.name:<15}{account.password}  {account.role}")

    def say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()

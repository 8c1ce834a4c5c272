from typing import Any

from gridpost.management.commands import serve
from gridpost.services import server


class Command(serve.Command):
    help = "Serve a live simulated market from a home of its own, and print sign-ins for it."

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        # Imported here, so that listing the commands does not build the market.
        from gridpost.demo import accounts, running

        server.require_free(host, port)
        running.start(self.say)
        accounts.add_missing()
        running.take_part()
        self.say("Everything here is simulated. Sign in with:")
        for account in accounts.ACCOUNTS:
            self.say(f"  {account.name:<15}{account.password}  {account.role}")
        super().handle(host=host, port=port, **options)

    def say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()

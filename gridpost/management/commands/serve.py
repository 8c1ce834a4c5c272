from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from gridpost.services import roles, server


class Command(BaseCommand):
    help = "Run the web server, Celery workers and beat, with embedded services unless shared ones are set."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="The address to listen on.")
        parser.add_argument("--role", action="append", choices=roles.NAMES, help="Run only this; may be repeated.")

    def handle(self, *, host: str, port: int, role: list[str] | None, **_: Any) -> None:
        server.serve(host, port, ready=self.announce, only=role or roles.NAMES)

    def announce(self, url: str) -> None:
        self.stdout.write(f"Gridpost is serving at {url}")
        self.stdout.flush()

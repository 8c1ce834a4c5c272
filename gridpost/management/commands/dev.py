from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from gridpost.services import roles, server

LOOPBACK = "127.0.0.1"


class Command(BaseCommand):
    help = "Serve for development, on loopback only: the web server reloads on a change, and shows debug pages."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *, port: int, **_: Any) -> None:
        server.require_free(LOOPBACK, port)
        web = [*roles.PYTHON, "-m", "django", "runserver", f"{LOOPBACK}:{port}", "--nostatic"]
        web += ["--settings", "gridpost.settings.development"]
        background = [role for role in roles.NAMES if role != "web"]
        # `runserver` prints its own address.
        server.serve(LOOPBACK, port, ready=self.stdout.write, only=background, also={"web": web})

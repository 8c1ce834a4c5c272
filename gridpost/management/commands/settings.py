from typing import Any

from django.core.management.base import BaseCommand

from gridpost.operations.reference import settings_page


class Command(BaseCommand):
    help = "List every setting with its default, as Markdown."
    requires_system_checks = ()
    needs_database = False

    def handle(self, **_: Any) -> None:
        self.stdout.write(settings_page())

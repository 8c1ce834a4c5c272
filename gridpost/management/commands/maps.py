from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from publishing.intake.maps import library
from publishing.support.faults import Refused


class Command(BaseCommand):
    help = "List the column maps that can be used by name, or print one."
    requires_system_checks = ()
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", nargs="?", metavar="NAME", help="Print this map, to read it or to edit a copy.")

    def handle(self, *, name: str | None, **options: Any) -> None:
        maps = library.named_maps()
        if not name:
            width = max(map(len, maps), default=0)
            lines = []
            for found in maps.values():
                origin = "" if found.is_shipped else " (this market's own)"
                lines.append(f"{found.name:{width}}  {found.title}{origin}")
            self.stdout.write("\n".join(lines))
        elif name not in maps:
            raise CommandError(library.no_such_map(name))
        else:
            try:
                self.stdout.write(maps[name].text)
            except Refused as refusal:
                raise CommandError(str(refusal)) from None

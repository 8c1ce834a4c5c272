from importlib import import_module

from django.apps import AppConfig


class OasisConfig(AppConfig):
    name = "oasis"

    def ready(self) -> None:
        from oasis.wire.dialect import Oasis
        from publishing.intake.dialects import DIALECTS

        import_module("oasis.layouts")
        DIALECTS.append(Oasis())

from importlib import import_module

from django.apps import AppConfig


class OasisConfig(AppConfig):
    name = "oasis"

    def ready(self) -> None:
        import_module("oasis.layouts")

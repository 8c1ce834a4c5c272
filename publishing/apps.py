from importlib import import_module

from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class PublishingConfig(AppConfig):
    name = "publishing"

    def ready(self) -> None:
        autodiscover_modules("reports", "derivations")
        import_module("publishing.tracking.receipts")

from importlib import import_module

from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class PublishingConfig(AppConfig):
    name = "publishing"

    def ready(self) -> None:
        from publishing import calendar
        from publishing.declare import agreement
        from publishing.market import current, loading
        from publishing.timeline import holidays

        autodiscover_modules("reports", "derivations")
        # Were its reports not declared, whatever names them would be a fault too.
        faults = agreement.import_own_reports() or list(agreement.faults())
        if current().faults or faults:
            raise loading.refusal(current().folder, [*current().faults, *faults])
        calendar.recorded_holidays = holidays.recorded
        import_module("publishing.tracking.receipts")

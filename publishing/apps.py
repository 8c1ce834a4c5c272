from importlib import import_module

from django.apps import AppConfig, apps
from django.utils.module_loading import module_has_submodule


class PublishingConfig(AppConfig):
    name = "publishing"

    def ready(self) -> None:
        from publishing import calendar
        from publishing.declare import agreement
        from publishing.market import current, loading
        from publishing.timeline import holidays

        _import_declarations()
        # Were its reports not declared, whatever names them would be a fault too.
        faults = agreement.import_own_reports() or list(agreement.faults())
        if current().faults or faults:
            raise loading.refusal(current().folder, [*current().faults, *faults])
        calendar.recorded_holidays = holidays.recorded
        import_module("publishing.tracking.receipts")


def _import_declarations() -> None:
    # The engine declares nothing. `publishing.api.reports` is a view, and would bring the whole REST framework in.
    others = [app for app in apps.get_app_configs() if app.name.partition(".")[0] != "publishing"]
    for app in others:
        for name in ("reports", "derivations"):
            if app.module and module_has_submodule(app.module, name):
                import_module(f"{app.name}.{name}")

"""The parts of Gridpost that are off unless a definition names them. Each is a Django app.

An app that is off stays installed, so its tables are kept and backed up. It has no routes, sweeps or derivations.
"""

from django.apps import AppConfig, apps

from publishing.market.loading import current


class Feature(AppConfig):
    default = False

    feature: str
    """Its name in the definition."""
    needs_features: tuple[str, ...] = ()
    needs_reports: tuple[str, ...] = ()
    needs_markets: tuple[str, ...] = ()
    needs_obligations: tuple[str, ...] = ()
    needs_shipped_intervals: tuple[str, ...] = ()
    """If there are such markets, its rules hold only for the interval that each has in the default market."""

    def lacks(self) -> list[str]:
        """Say what else it needs, where that depends on the rest of the definition."""
        return []


def every_feature() -> dict[str, Feature]:
    return {app.feature: app for app in apps.get_app_configs() if isinstance(app, Feature)}


def is_on(name: str) -> bool:
    return name in current().features


def covers(module: str) -> bool:
    """Whether a module is in use: it is part of no feature, or of one that is on."""
    app = apps.get_containing_app_config(module)
    return not isinstance(app, Feature) or is_on(app.feature)

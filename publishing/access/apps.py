from importlib import import_module

from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps


class AccessConfig(AppConfig):
    name = "publishing.access"
    default = True

    def ready(self) -> None:
        import_module("publishing.access.signals")
        # A misspelt setting stops the start, not some later request.
        import_module("publishing.access.addresses").trusted_networks()
        import_module("publishing.access.totp").required_of()
        import_module("publishing.access.mail").site_url()
        import_module("publishing.access.providers").of_installation()
        import_module("publishing.access.trail").days_kept()


class OperatorAdminConfig(admin_apps.SimpleAdminConfig):
    """Without discovery, so that the libraries' own screens, which show secrets, stay out."""

    default = False
    default_site = "publishing.access.admin_site.OperatorSite"

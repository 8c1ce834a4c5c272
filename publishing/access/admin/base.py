from typing import Any, TypeVar

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest

from publishing.access import audit
from publishing.access.views.base import actor

M = TypeVar("M", bound=Model)


class OperatorAdmin(admin.ModelAdmin[M]):
    """Every operator has the same rights, so Django's permissions and groups play no part."""

    may: tuple[str, ...] = ()
    """Which of add, change and delete are allowed."""
    fixed_fields: tuple[str, ...] = ()
    """Set when the object is made, and read-only afterwards."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.admin_site.has_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return self.has_module_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return "add" in self.may and self.has_module_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return "change" in self.may and self.has_module_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return "delete" in self.may and self.has_module_permission(request)

    def get_readonly_fields(self, request: HttpRequest, obj: M | None = None) -> tuple[str, ...]:
        return (*self.readonly_fields, *(self.fixed_fields if obj else ()))

    def delete_queryset(self, request: HttpRequest, queryset: Any) -> None:
        """One by one, so that each is audited."""
        for obj in queryset:
            self.delete_model(request, obj)


def record_edit(request: HttpRequest, obj: Model, form: Any, change: bool, owners: list[Any]) -> None:
    """The trail says that a secret changed, and never what it is."""
    values = [
        f"{name} set" if "secret" in name else f"{name}={form.cleaned_data[name]}"
        for name in form.changed_data
        if "password" not in name
    ]
    action = f"{obj._meta.verbose_name} {'changed' if change else 'added'}"
    audit.record(actor(request), action, f"{obj}: {', '.join(values)}", owners=owners)

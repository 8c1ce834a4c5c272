from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from publishing import calendar, market
from publishing.access import accounts, audit, groups, providers
from publishing.access.admin.base import OperatorAdmin, record_edit
from publishing.access.models import Entity, Grant, Nda
from publishing.access.views.base import actor
from publishing.declare import NDA, SC

SIGNING_IN = ("requires_totp", "provider", "requires_provider")


class EntityForm(forms.ModelForm[Entity]):
    def clean_requires_provider(self) -> bool:
        is_required: bool = self.cleaned_data["requires_provider"]
        if is_required and not (self.cleaned_data.get("provider") or providers.of_installation()):
            raise forms.ValidationError(f"Choose its provider, or set {providers.ISSUER.name}.")
        return is_required


@admin.register(Entity)
class EntityAdmin(OperatorAdmin[Entity]):
    form: Any = EntityForm
    may = ("add", "change", "delete")
    fixed_fields: tuple[str, ...] = ("kind", "code")
    fields: ClassVar[Any] = ("kind", "code", "name", "first_day", "last_day", *SIGNING_IN)
    list_display: Any = ("code", "kind", "name", "in_force", "requires_totp")
    list_filter: ClassVar[Any] = ("kind",)
    search_fields = ("code", "name")

    @admin.display(boolean=True)
    def in_force(self, entity: Entity) -> bool:
        return entity.is_in_force(calendar.today())

    def save_model(self, request: HttpRequest, obj: Entity, form: Any, change: bool) -> None:
        obj.save()
        record_edit(request, obj, form, change, [obj])
        if "provider" in form.changed_data:
            groups.apply_to_all(actor(request))

    def delete_model(self, request: HttpRequest, obj: Entity) -> None:
        audit.record(actor(request), "entity deleted", str(obj))
        obj.delete()


class NdaForm(EntityForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance.kind = NDA.kind
        self.fields["first_day"].required = True
        if "code" in self.fields:
            self.fields["code"].help_text = "A short name for the agreement, such as the signatory's code."

    def clean_code(self) -> str:
        code: str = self.cleaned_data["code"]
        if Entity.objects.filter(kind=NDA.kind, code=code).exists():
            raise forms.ValidationError("There is already an NDA with this code.")
        return code


@admin.register(Nda)
class NdaAdmin(EntityAdmin):
    form: Any = NdaForm
    fixed_fields = ("code",)
    fields = ("code", "name", "first_day", "last_day", *SIGNING_IN)
    list_display = ("code", "name", "first_day", "last_day", "in_force")
    list_filter = ()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Entity]:
        return super().get_queryset(request).filter(kind=NDA.kind)


class GrantForm(forms.ModelForm[Grant]):
    def clean_may_submit(self) -> bool:
        entity = self.instance.entity if self.instance.pk else self.cleaned_data.get("entity")
        may_submit: bool = self.cleaned_data["may_submit"]
        if may_submit and entity and entity.kind != SC.kind:
            raise forms.ValidationError(f"Only a {market.current().participant} submits.")
        return may_submit


@admin.register(Grant)
class GrantAdmin(OperatorAdmin[Grant]):
    form: Any = GrantForm
    may = ("add", "change", "delete")
    fixed_fields = ("user", "entity")
    fields = ("user", "entity", "is_administrator", "may_submit")
    autocomplete_fields = ("user", "entity")
    list_display = ("user", "entity", "is_administrator", "may_submit")
    list_filter = ("is_administrator", "entity__kind")
    search_fields = ("user__username", "entity__code")

    def save_model(self, request: HttpRequest, obj: Grant, form: Any, change: bool) -> None:
        grant = accounts.give(actor(request), obj.user, obj.entity)
        accounts.set_role(actor(request), grant, administrator=obj.is_administrator)
        accounts.set_may_submit(actor(request), grant, may_submit=obj.may_submit)
        obj.pk = grant.pk

    def delete_model(self, request: HttpRequest, obj: Grant) -> None:
        accounts.revoke(actor(request), obj)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """What goes with a grant needs no permission of its own."""
        shown, counts, _, protected = super().get_deleted_objects(objs, request)
        return shown, counts, set(), protected

from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse

from publishing.access import audit, groups, identities, mail, providers
from publishing.access.admin.base import OperatorAdmin, record_edit
from publishing.access.models import GroupMapping, Identity, Provider
from publishing.access.views.base import actor


class ProviderForm(forms.ModelForm[Provider]):
    client_secret = forms.CharField(
        max_length=500,
        required=False,
        widget=forms.PasswordInput({"autocomplete": "off"}),
        help_text="It is never shown. Leave it empty to keep the present one.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.pop("client_secret", None)
        self.fields["client_secret"].required = self.instance.pk is None

    def clean_name(self) -> str:
        return str(self.cleaned_data["name"]).lower()

    def clean_issuer(self) -> str:
        issuer: str = self.cleaned_data["issuer"]
        providers.check_issuer(issuer)
        if issuer == providers.ISSUER.get():
            raise forms.ValidationError("That is the installation's provider, which needs no entry here.")
        return issuer

    def clean_client_secret(self) -> str:
        return str(self.cleaned_data["client_secret"] or self.instance.client_secret)


@admin.register(Provider)
class ProviderAdmin(OperatorAdmin[Provider]):
    form: Any = ProviderForm
    may = ("add", "change", "delete")
    fixed_fields = ("name", "issuer", "redirect_uri")
    list_display = ("name", "issuer", "redirect_uri")

    @admin.display(description="Redirect URI")
    def redirect_uri(self, provider: Provider) -> str:
        return mail.site_url() + reverse("sso_callback", args=[provider.name])

    def save_model(self, request: HttpRequest, obj: Provider, form: Any, change: bool) -> None:
        obj.save()
        record_edit(request, obj, form, change, [])

    def delete_model(self, request: HttpRequest, obj: Provider) -> None:
        audit.record(actor(request), "sign-in provider deleted", str(obj))
        obj.delete()


class MappingForm(forms.ModelForm[GroupMapping]):
    def clean(self) -> None:
        super().clean()
        if not self.errors:
            groups.check(GroupMapping(**self.cleaned_data))


@admin.register(GroupMapping)
class GroupMappingAdmin(OperatorAdmin[GroupMapping]):
    form: Any = MappingForm
    may = ("add", "delete")
    autocomplete_fields = ("entity",)
    list_display = ("group", "provider", "entity", "is_administrator", "may_submit", "is_operator")
    search_fields = ("group", "entity__code")

    def has_delete_permission(self, request: HttpRequest, obj: GroupMapping | None = None) -> bool:
        """The group that makes operators stays until there is one who does not depend on a group."""
        is_needed = obj is not None and obj.is_operator and not groups.has_unmapped_operator()
        return super().has_delete_permission(request, obj) and not is_needed

    def save_model(self, request: HttpRequest, obj: GroupMapping, form: Any, change: bool) -> None:
        obj.save()
        record_edit(request, obj, form, change, [obj.entity] if obj.entity else [])
        groups.apply_to_all(actor(request))

    def delete_model(self, request: HttpRequest, obj: GroupMapping) -> None:
        audit.record(actor(request), "group mapping deleted", str(obj), owners=[obj.entity] if obj.entity else [])
        obj.delete()
        groups.apply_to_all(actor(request))


@admin.register(Identity)
class IdentityAdmin(OperatorAdmin[Identity]):
    may = ("delete",)
    fields: ClassVar[Any] = ("user", "issuer", "subject", "groups", "confirmed_at")
    list_display = ("user", "issuer", "subject", "confirmed_at")
    search_fields = ("user__username", "=subject")

    def has_delete_permission(self, request: HttpRequest, obj: Identity | None = None) -> bool:
        """An operator who unlinked themself could be left with no rights, or no way in."""
        return super().has_delete_permission(request, obj) and not (obj and obj.user == request.user)

    def delete_model(self, request: HttpRequest, obj: Identity) -> None:
        identities.unlink(actor(request), obj)

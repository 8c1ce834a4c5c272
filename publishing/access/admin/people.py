from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import UserChangeForm
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest

from publishing.access import accounts, audit, certificates, lockout, tokens, totp
from publishing.access.admin.base import OperatorAdmin, record_edit
from publishing.access.models import Certificate, Token, is_service
from publishing.access.views.base import actor

# Importing Django's admin for accounts registers these.
admin.site.unregister([User, Group])


class AccountForm(UserChangeForm[User]):
    def clean(self) -> dict[str, Any] | None:
        stays_operator = self.cleaned_data.get("is_staff") and self.cleaned_data.get("is_active")
        if not stays_operator and accounts.is_last_operator(self.instance):
            raise forms.ValidationError("This is the last operator. Make another first.")
        return super().clean()


@admin.register(User)
class UserAdmin(OperatorAdmin[User], auth_admin.UserAdmin[User]):
    """An account is disabled and never deleted or renamed, so a name on the audit trail means one person for good."""

    form = AccountForm
    may = ("add", "change")
    fixed_fields = ("username", "last_login", "holds", "uses_totp", "service_account")
    fieldsets = (
        (None, {"fields": ("username", "password", "email", "last_login", "uses_totp", "service_account")}),
        ("Rights", {"fields": ("is_active", "is_staff", "holds")}),
    )
    list_display = ("username", "email", "holds", "is_staff", "is_active", "last_login")
    list_filter = ("is_staff", "is_active")
    search_fields = ("username", "email", "grants__entity__code")
    actions = ("unlock", "remove_totp")

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("grants__entity")

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "is_staff":
            kwargs |= {
                "label": "Operator",
                "help_text": "Submits files, reads every entity's rows and opens this site.",
            }
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def holds(self, user: User) -> str:
        return ", ".join(sorted(str(grant.entity) for grant in user.grants.all()))

    @admin.display(boolean=True, description="Uses TOTP")
    def uses_totp(self, user: User) -> bool:
        return totp.device_of(user) is not None

    @admin.display(boolean=True)
    def service_account(self, user: User) -> bool:
        return is_service(user)

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        obj.is_superuser = obj.is_staff
        obj.save()
        record_edit(request, obj, form, change, [])
        if "is_active" in form.changed_data:
            accounts.set_active(actor(request), obj, is_active=obj.is_active)

    def log_change(self, request: HttpRequest, obj: User, message: Any) -> Any:
        """The password form saves without `save_model`."""
        if request.resolver_match and request.resolver_match.url_name == "auth_user_password_change":
            audit.about(actor(request), obj, "password changed")
        return super().log_change(request, obj, message)

    @admin.action(description="Lift the lockout")
    def unlock(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            lockout.unlock(user)
            audit.about(actor(request), user, "unlocked")
        self.message_user(request, "They can try again now.")

    @admin.action(description="Remove the authenticator app")
    def remove_totp(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            totp.remove(actor(request), user)
        self.message_user(request, "Removed. The sessions that used it have ended.")


@admin.register(Token)
class TokenAdmin(OperatorAdmin[Token]):
    may = ("delete",)
    fields = list_display = (
        *("__str__", "user", "label", "grant", "may_submit", "may_manage"),
        *("created", "expiry", "renewable_until", "last_used_at"),
    )
    list_select_related = ("user", "grant__user", "grant__entity")
    search_fields = ("user__username", "label", "^token_key")

    def delete_model(self, request: HttpRequest, obj: Token) -> None:
        tokens.revoke(actor(request), obj)


class CertificateForm(forms.ModelForm[Certificate]):
    pem = forms.CharField(label="Certificate", widget=forms.Textarea, help_text="In PEM form, without its key.")

    def clean_user(self) -> User:
        user: User = self.cleaned_data["user"]
        accounts.require_person(user)
        return user

    def clean_pem(self) -> str:
        fingerprint = certificates.fingerprint_of(self.cleaned_data["pem"])
        if Certificate.objects.filter(fingerprint=fingerprint).exists():
            raise forms.ValidationError(certificates.TAKEN)
        return fingerprint


@admin.register(Certificate)
class CertificateAdmin(OperatorAdmin[Certificate]):
    may = ("add", "delete")
    form = CertificateForm
    autocomplete_fields = ("user",)
    list_display = ("fingerprint", "user", "added_at")
    search_fields = ("user__username", "^fingerprint")

    def get_fields(self, request: HttpRequest, obj: Certificate | None = None) -> Any:
        return self.list_display if obj else ("user", "pem")

    def save_model(self, request: HttpRequest, obj: Certificate, form: Any, change: bool) -> None:
        obj.pk = certificates.register(actor(request), obj.user, form.cleaned_data["pem"]).pk
        obj.refresh_from_db()

    def delete_model(self, request: HttpRequest, obj: Certificate) -> None:
        certificates.remove(actor(request), obj)

"""The ledger and the audit trail, which nobody can change here."""

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from publishing import gate
from publishing.access.admin.base import OperatorAdmin
from publishing.access.models import AuditEvent
from publishing.access.views.base import actor
from publishing.models import Publication


@admin.register(Publication)
class PublicationAdmin(OperatorAdmin[Publication]):
    list_display = ("sequence", "kind", "published_at", "report", "market", "trade_date", "owners", "version")
    fields = (
        *list_display,
        *("target", "period_start", "period_end", "added", "extended", "changed", "removed"),
        *("is_correction", "reason", "origin", "source", "submitter", "files", "checksum"),
    )
    list_filter = ("kind", "is_correction", "origin")
    search_fields = ("=report",)
    ordering = ("-sequence",)
    show_full_result_count = False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Publication]:
        return gate.ledger_for(actor(request)).defer("series", "covers")

    def submitter(self, publication: Publication) -> str:
        return publication.submission.submitter

    def files(self, publication: Publication) -> str:
        return ", ".join(publication.submission.files)

    def checksum(self, publication: Publication) -> str:
        return publication.submission.checksum


@admin.register(AuditEvent)
class AuditEventAdmin(OperatorAdmin[AuditEvent]):
    list_display = ("at", "actor", "address", "action", "report", "detail", "rows", "times")
    list_filter = (("at", admin.DateFieldListFilter), "by_operator")
    search_fields = ("=actor", "=address", "=report", "action", "owners")
    search_help_text = "An account, address, report, action or entity, such as: refused sc:ACME"
    ordering = ("-at", "-pk")
    show_full_result_count = False

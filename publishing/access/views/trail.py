"""One entity's part of the audit trail, as a page or as CSV."""

from collections.abc import Iterator
from itertools import islice

import polars as pl
from django import forms
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import render

from publishing import calendar
from publishing.access.administration import Administrator
from publishing.access.models import AuditEvent, Entity
from publishing.access.trail import events as events_of
from publishing.access.trail import shown
from publishing.access.views.base import Form
from publishing.access.views.people import administrator_required
from publishing.market.wording import attachment

PAGE_ROWS = 100
BATCH_ROWS = 5000
TEXTS = ("who", "address", "action", "report", "detail")


class TrailForm(Form):
    who = forms.CharField(required=False, max_length=150)
    start = forms.DateField(label="From", required=False, widget=forms.DateInput({"type": "date"}))
    end = forms.DateField(label="To", required=False, widget=forms.DateInput({"type": "date"}))

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            self.add_error("end", "“To” is before “From”.")


@administrator_required
def trail(request: HttpRequest, own: Administrator) -> HttpResponseBase:
    form = TrailForm(request.GET)
    events = events_of(own.entity, **form.cleaned_data) if form.is_valid() else AuditEvent.objects.none()
    events = events.order_by("-at", "-pk")
    if form.is_valid() and request.GET.get("format") == "csv":
        headers = {"Content-Disposition": attachment("audit-trail.csv")}
        return StreamingHttpResponse(_csv(own.entity, events), content_type="text/csv; charset=utf-8", headers=headers)
    # By page number: an event's id would tell how busy everyone else has been.
    page = Paginator(events, PAGE_ROWS).get_page(request.GET.get("page"))
    context = {"form": form, "entity": own.entity, "page": page, "events": [shown(own.entity, e) for e in page]}
    return render(request, "account/trail.html", context, status=400 if form.errors else 200)


def _csv(entity: Entity, events: QuerySet[AuditEvent]) -> Iterator[str]:
    counts = dict.fromkeys(("rows", "times"), pl.Int64())
    schema = pl.Schema({"at": calendar.INSTANT, **dict.fromkeys(TEXTS, pl.String()), **counts})
    yield pl.DataFrame(schema=schema).write_csv()
    rows = (shown(entity, event) for event in events.iterator(BATCH_ROWS))
    while batch := list(islice(rows, BATCH_ROWS)):
        # A leading quote keeps a spreadsheet from running a name as a formula.
        frame = pl.DataFrame(batch, schema).with_columns(pl.col(TEXTS).str.replace(r"^[=+\-@\t\r]", "'$0"))
        yield frame.write_csv(include_header=False, datetime_format="%FT%TZ")

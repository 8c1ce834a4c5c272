"""Every layout, written, loaded into an empty store and written again."""

from contextlib import contextmanager
from datetime import date

import polars as pl
import pytest
from django.db import transaction

from oasis.wire import registry
from oasis.wire.columns import csv_form, xml_form
from publishing import calendar
from publishing.declare.samples import sample_rows
from tests.oasis.wire.support import group, load, single, stamp
from tests.support import DAY, publish, stored

LONG_DAY = date(2024, 11, 3)  # 25 hours, and past every embargo
# Values that a layout or its group insists on.
SPECIAL_KEYS = {
    "PRC_CURR_HUB_LMP": {"node": ["TH_A", "TH_B"]},
    "PUB_CSP_OFFER_SET": {"solicitation": ["ANNUAL"]},
}


@pytest.fixture(autouse=True)
def nothing_kept(settings):
    settings.GRIDPOST_CACHE_BYTES = 0


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def invented(layout, day):
    """Rows for each of the layout's items, and for keys that none of them names."""
    fixed = {key: [value] for key, value in layout.when.items()} | SPECIAL_KEYS.get(layout.query, {})
    fixed |= {key: [""] for key in layout.omits}
    fixed |= {"market": list(layout.market_names)} if layout.market_names else {}
    conditions = {tuple(item.when.items()) for item in layout.declared_items if set(item.when) - {"market"}}
    parts = [
        sample_rows(layout.report, day, keys=fixed | {key: [value] for key, value in when}, series=1)
        for when in sorted(conditions)
    ]
    rows = pl.concat([sample_rows(layout.report, day, keys=fixed), *parts])
    return rows if layout.report.grouped else rows.unique(layout.report.order, keep="first", maintain_order=True)


def download(client, layout, day, resultformat):
    asked = dict(day=day, version=layout.versions[-1], resultformat=resultformat)
    if not layout.group_only:
        # With a filter, so that a real-time bundle's single hour does not cut the rows short.
        nodes = {"node": "NODE_1,NODE_2"} if "node" in layout.bundled_without else {}
        return [single(client, layout.query, **asked, **nodes)]
    groups = [
        declared for declared in registry.GROUPS.values() if layout.query in (part.query for part in declared.parts)
    ]
    replies = [group(client, declared.id, **asked, startdatetime=stamp(calendar.starts(day)[9])) for declared in groups]
    return [reply for reply in replies if not reply.error]


@pytest.mark.slow
@pytest.mark.parametrize(
    "layout", list(registry.every_layout()), ids=lambda layout: f"{layout.query}-v{layout.versions[-1]}"
)
def test_written_loaded_and_written_again_is_the_same(public, layout):
    report, day = layout.report, DAY if layout.report.retention else LONG_DAY
    with undone():
        publish(report, invented(layout, day), accept_mismatch=True)
        first = {code: download(public, layout, day, code) for code in (6, 5)}
        before = stored(report, None if report.finest_grain.is_listing else day)
    headers = {text.partition("\n")[0] for reply in first[6] for text in reply.members.values()}
    assert ",".join(csv_form(layout).names) in headers
    for code, form in ((6, csv_form(layout)), (5, xml_form(layout))):
        assert first[code]
        with undone():
            for reply in first[code]:
                load(reply.content, reply.name, accept_mismatch=True)
            again = download(public, layout, day, code)
            after = stored(report, None if report.finest_grain.is_listing else day)
        assert [reply.members for reply in again] == [reply.members for reply in first[code]]
        sent = {*form.carried, *report.order, *(layout.item_measures if form.is_long or form.reshaped else ())}
        columns = [name for name in report.schema if name in sent]
        if not (layout.latest or layout.dated_by or layout.query == "PUB_CRR_BID"):
            assert after.select(columns).rows() == before.select(columns).rows()

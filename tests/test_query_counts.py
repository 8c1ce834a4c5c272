"""The SQL that the main routes cost, whatever is stored. Rate limiting adds one for anonymous callers."""

from datetime import timedelta

import pytest

from publishing.gate import keeping
from tests.support import DAY, awards, body, prices, publish

WINDOW = "startdatetime=20260701T07:00-0000&enddatetime=20260716T07:00-0000"
COUNTS = {
    ("public", "/healthz"): 0,
    ("public", "/api/v1/reports/"): 0,
    ("public", "/api/v1/publications/"): 1,
    ("public", "/api/v1/oasis/lmp-dam.csv?node=A,B"): 11,
    ("public", "/api/v1/oasis/lmp-dam.json?node=A"): 9,
    ("public", f"/oasisapi/SingleZip?queryname=PRC_LMP&version=12&market_run_id=DAM&node=A&{WINDOW}&resultformat=6"): 7,
    ("public", "/oasis/lmp-dam/?node=A"): 18,
    ("public", "/"): 54,
    ("acme", "/api/v1/cmri/da-generation-results.csv"): 8,
    ("acme", "/api/v1/publications/"): 4,
}


@pytest.mark.parametrize(("who", "url"), COUNTS)
def test_the_count_is_pinned_and_does_not_grow_with_history(
    request, public, django_assert_num_queries, settings, who, url
):
    client, settings.GRIDPOST_CACHE_BYTES = request.getfixturevalue(who), 0
    for days in (range(1), range(1, 8)):
        publish("lmp-dam", [row for n in days for row in prices(DAY - timedelta(n), nodes="AB")])
        publish("da-generation-results", [row for n in days for row in awards(day=DAY - timedelta(n))])
        body(client.get(url))  # fills what a process remembers
        publish("lmp-rtd", prices(DAY - timedelta(days[0]), market="RTD")[:1])
        keeping.forget()
        with django_assert_num_queries(COUNTS[who, url]):
            response = client.get(url)
            body(response)
        assert response.status_code == 200

import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from gridpost.operations import bodies
from publishing import ledger
from tests.support import stored

URL = "/api/v1/publications/?report=lmp-dam"
CSV = "interval_start,market,node,lmp\n2026-07-15T07:00:00Z,DAM,N{},30.5\n"


def files(count):
    return [SimpleUploadedFile(f"{n}.csv", CSV.format(n).encode()) for n in range(count)]


@pytest.mark.parametrize("url", [URL, "/api/v1/oasis/lmp-dam.json", "/accounts/login/"])
def test_a_body_cut_anywhere_stores_nothing(operator, url):
    whole = encode_multipart(BOUNDARY, {"file": files(2), "dry_run": "true"})
    for length in range(0, len(whole), 23):
        response = operator.generic("POST", url, whole, MULTIPART_CONTENT, **{"wsgi.input": io.BytesIO(whole[:length])})
        assert (response.status_code, response.json()["code"]) == (400, "incomplete_body")
    assert ledger.position() == 0


def test_a_form_takes_as_many_files_as_a_submission_may_have(operator, settings):
    settings.GRIDPOST_MEMBERS = 101
    for count in (102, 103):
        refusal = operator.post(URL, {"file": files(count)})
        assert (refusal.status_code, "GRIDPOST_MEMBERS" in refusal.json()["detail"]) == (413, True)
    assert operator.post(URL, {"file": files(101)}).status_code == 201
    assert stored("lmp-dam")["node"].n_unique() == 101


def test_a_large_body_needs_an_account(public):
    response = public.post("/accounts/login/", bytes(bodies.ANONYMOUS_BYTES + 1), content_type="text/plain")
    assert response.status_code == 401

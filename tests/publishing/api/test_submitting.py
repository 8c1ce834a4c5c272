import io

from publishing.models import Publication
from tests.support import json_rows, stored

URL = "/api/v1/publications/"
CSV = "interval_start,market,node,lmp\n2026-07-15T07:00:00Z,DAM,{},{}\n"


def upload(node, price):
    file = io.BytesIO(CSV.format(node, price).encode())
    file.name = f"{node}.csv"
    return file


def test_an_operator_posts_a_file_as_the_body(operator):
    def post():
        return operator.post(f"{URL}?report=lmp-dam", CSV.format("HUB", 30), content_type="text/csv")

    first, again = post(), post()
    assert (first.status_code, first.json()["publications"][0]["submitter"]) == (201, "olive")
    assert (again.status_code, again.json()["outcomes"][0]["status"]) == (200, "unchanged")


def test_a_form_of_several_files_is_stored_whole_or_not_at_all(operator):
    refused = operator.post(URL, {"report": "lmp-dam", "file": [upload("A", 1), upload("B", "one")]})
    [fault] = refused.json()["faults"]
    assert (refused.status_code, fault["file"], fault["line"], fault["column"]) == (400, "B.csv", 2, "lmp")
    assert not Publication.objects.exists()

    operator.post(URL, {"report": "lmp-dam", "file": [upload("A", 1), upload("B", 2)]})
    assert stored("lmp-dam")["node"].to_list() == ["A", "B"]


def test_only_operators_submit(public, acme):
    statuses = [
        client.post(URL, {"report": "lmp-dam", "file": upload("A", 1)}).status_code for client in (public, acme)
    ]
    assert (statuses, Publication.objects.count()) == ([401, 403], 0)


def test_an_upload_past_the_limit_is_refused_by_name(operator, settings):
    settings.GRIDPOST_UPLOAD_BYTES = 10
    response = operator.post(URL, {"report": "lmp-dam", "file": upload("A", 1)})
    assert response.status_code == 413
    assert "GRIDPOST_UPLOAD_BYTES" in response.json()["detail"]


def test_a_misspelt_option_is_refused_not_ignored(operator):
    response = operator.post(URL, {"report": "lmp-dam", "file": upload("A", 1), "release": "2030-01-01T00:00Z"})
    assert (response.json()["parameter"], Publication.objects.count()) == ("release", 0)


def test_the_feed_is_paged_from_a_sequence_number(operator, public):
    for node in "ABC":
        operator.post(URL, {"report": "lmp-dam", "file": upload(node, 1)})
    assert [row["sequence"] for row in json_rows(public, f"{URL}?after=1&limit=1&report=lmp-dam")] == [2, 3]
    assert json_rows(public, f"{URL}?report=lmp-rtd") == []
    assert public.get(f"{URL}?report=nonsense").status_code == 400

import pytest
from django.template.loader import render_to_string

from publishing.models import Fact
from tests.gridpost.site.reading import Page, browser_of
from tests.support import prices, publish

PAGES = ["/", "/oasis/", "/oasis/lmp-dam/", "/nodes/?node=HUB", "/desk/", "/nowhere/", "/api/docs/", "/accounts/login/"]


@pytest.mark.parametrize("url", PAGES)
def test_every_page_is_labelled_and_runs_only_the_sites_own_script_files(operator, url):
    publish("lmp-dam", prices())
    client = browser_of(operator)
    assert "Simulated data" not in client.get(url, follow=True).content.decode()
    Fact.write("simulated", "yes")

    response = client.get(url, follow=True)

    page = Page(response, response.status_code)
    assert "Simulated data" in page.text
    assert "is independent of" in page.text
    assert "script-src 'self';" in response["Content-Security-Policy"]
    directives = response["Content-Security-Policy"].split("; ")
    assert directives == sorted(directives)
    assert not page.root.xpath("//script[not(@src) and not(@type='application/json')]")
    assert all(place.startswith("/") for place in page.root.xpath("//@src | //link/@href"))


def test_the_error_page_needs_no_database():
    assert "Something went wrong" in render_to_string("500.html")

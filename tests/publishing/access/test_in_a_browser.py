"""Single sign-on on a real server, where the pages' security policy and the cookies' rules apply."""

import json

import pytest
from playwright.sync_api import expect

from tests.gridpost.site.chromium import PATIENCE_MS, chromium
from tests.live import installation
from tests.publishing.access import provider

pytestmark = pytest.mark.slow
SET_UP = """
from publishing.access.models import Entity, GroupMapping, Provider
client = dict(client_id={0.client_id!r}, client_secret={0.client_secret!r})
own = Provider.objects.create(name="acme", issuer={0.issuer!r}, **client)
acme = Entity.objects.create(kind="sc", code="ACME", provider=own, requires_provider=True)
GroupMapping.objects.create(provider=own, group="it", entity=acme, is_administrator=True)
"""


def test_an_administrator_signs_in_through_the_company_and_sets_up_a_program():
    with installation(GRIDPOST_WEB_WORKERS="1") as site, provider.running(site.url) as (company, _), chromium() as made:
        site.run("shell", "--no-imports", "-c", SET_UP.format(company))
        site.start("serve", "--role", "web")
        page = made.new_page(base_url=site.url)
        page.set_default_timeout(PATIENCE_MS)
        page.goto("/accounts/")
        page.get_by_label("Company's short name").fill("acme")
        page.get_by_role("button", name="Continue").click()
        page.locator("[name=subject]").fill("1")
        page.locator("[name=claims]").fill(json.dumps({"preferred_username": "ada", "groups": ["it"]}))
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("ada@acme.sso")

        page.get_by_role("link", name="people", exact=True).click()
        page.get_by_role("link", name="Add a service account").click()
        page.get_by_label("Name", exact=True).fill("etl")
        page.get_by_role("button", name="Add it").click()
        page.get_by_label("What it is for").fill("nightly")
        page.get_by_role("button", name="Make a token").click()

        rotated = json.load(site.get("/api/v1/tokens/rotate/", page.locator("#new-token").inner_text(), b""))
        reply = site.get("/api/v1/cmri/da-generation-results.csv", rotated["token"])
        assert (reply.status, reply.headers["Gridpost-Token-Expires"][:19]) == (200, rotated["expires_at"][:19])

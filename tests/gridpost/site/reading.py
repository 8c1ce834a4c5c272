"""Reading a page as a person would."""

import json

from django.test import Client
from lxml import html


class Page:
    def __init__(self, response, status=200):
        assert response.status_code == status
        self.response, self.root = response, html.fromstring(response.content.decode())
        self.text = spoken(self.root.find("body"))

    def table(self, label):
        """Rows as dicts by heading, less its unit."""
        (table,) = self.root.xpath("//*[@aria-label=$label]/table", label=label)
        names = [(cell.text or cell[0].text or "").strip() for cell in table.xpath("thead/tr/th")]
        rows = [row for row in table.xpath("tbody/tr") if len(row) == len(names)]
        return [dict(zip(names, map(spoken, row), strict=True)) for row in rows]

    def link(self, text):
        href = next(a.get("href") for a in self.root.iter("a") if spoken(a).startswith(text)).partition("#")[0]
        return self.response.request["PATH_INFO"] + href if href.startswith("?") else href

    @property
    def figures(self):
        return [json.loads(script.text) for script in self.root.xpath("//div[@class='plot']/script")]


def spoken(element):
    return " ".join("".join(element.xpath(".//text()[not(parent::script)]")).split())


def visit(client, url, status=200):
    return Page(client.get(url), status)


def browser_of(caller):
    """The same account, signed in with a session."""
    client = Client()
    client.force_login(caller.user)
    return client


def points(trace):
    """Without the points that only close a step or break the line."""
    return [(x, y) for x, y, label in zip(trace["x"], trace["y"], trace["labels"], strict=True) if label]

"""The engine's messages name commands, flags and slugs. The desk says the same with links, fields and titles."""

import re
import shlex
from typing import NamedTuple

from django.urls import reverse

from gridpost.site.desk import offers
from publishing.api.actions import ACTIONS
from publishing.declare.catalogue import REPORTS
from publishing.timeline.obligations import OBLIGATIONS
from publishing.web import wording
from publishing.web.links import Link

COMMAND = re.compile(r"gridpost timeline (withdraw|reassign|exempt) (.*) --reason TEXT$")
ADD_ENTITY = "Add it with `gridpost user add --grant`."
# Without a hyphen a slug may be an ordinary word, and within quotes it is a person's own.
SLUG = re.compile(r"(?<![\w'\"/.-])[a-z][a-z0-9]*(?:-[a-z0-9]+)+(?![\w'\"/-]|\.\w)")
PHRASES = {
    "name one with --report": "choose one under “Report”",
    "say which with --report": "choose one under “Report”",
    " (--reason)": "",
    "--accept-mismatch publishes": "“Accept rows that fail a check” publishes",
    "--accept-mismatch moves": "“Accept a mismatch” moves",
}


class Advice(NamedTuple):
    text: str
    link: Link | None = None
    """It stands for the command that the message ended with."""

    def __str__(self) -> str:
        return f"{self.text} “{self.link.label}”." if self.link else self.text


def of(message: object) -> Advice:
    text, link = str(message), None
    if text.endswith(ADD_ENTITY):
        text, link = text.removesuffix(ADD_ENTITY), Link("Add the entity", reverse("admin:access_entity_add"))
    elif (command := COMMAND.search(text)) and (link := _link(*command.groups())):
        text = text[: command.start()]
    for phrase, own in PHRASES.items():
        text = text.replace(phrase, own)
    return Advice(wording.local_times(text.rstrip()), link)


def with_titles(message: object) -> Advice:
    """For a message that quotes no file, where a slug could be a name or a value."""
    advice = of(message)
    return advice._replace(text=SLUG.sub(lambda found: title_of(found[0]), advice.text))


def title_of(slug: str) -> str:
    if slug in REPORTS:
        return REPORTS[slug].title
    return OBLIGATIONS[slug].what if slug in OBLIGATIONS else slug


def _link(name: str, arguments: str) -> Link | None:
    try:
        words = shlex.split(arguments)
    except ValueError:
        return None
    if name not in ACTIONS:
        return None
    field, given = ACTIONS[name].subject[0], dict[str, str]()
    for word in words:
        if word in ("--submission", "--date", "--wrong", "--right"):
            field = word.removeprefix("--")
        else:
            given[field] = f"{given[field]}, {word}" if field in given else word
    label = "Withdraw its whole submission" if name == "withdraw" else ACTIONS[name].title
    return offers.offer(label, name, **given)

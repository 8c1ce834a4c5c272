"""What a rule says, and how an item came out. Nothing here needs Django, so pure rules can use it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

REJECTED = "REJECTED"
"""Every kind of item has this status, for one that broke a rule and changed nothing."""


@dataclass(frozen=True)
class Message:
    rule: str
    text: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.text}"

    def as_json(self) -> dict[str, str]:
        return {"rule": self.rule, "text": self.text}


class Rejected(Exception):
    """One item broke these rules. The others of its request go on."""

    def __init__(self, *messages: Message) -> None:
        super().__init__(" ".join(map(str, messages)))
        self.messages = list(messages)


@dataclass(frozen=True)
class Outcome:
    id: int | str | None
    """None if nothing was stored."""
    status: str
    messages: Sequence[Message] = ()
    details: dict[str, Any] = field(default_factory=dict)
    """More to say about the item, beside these."""

    def as_json(self) -> dict[str, Any]:
        messages = [message.as_json() for message in self.messages]
        return {"id": self.id, "status": self.status, "messages": messages, **self.details}

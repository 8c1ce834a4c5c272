"""What the participants' forms share: whom they send for, and where a broken rule is told."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

from django import forms

from participants.core.messages import Message
from participants.core.wording import in_words
from publishing.market import current
from publishing.web.forms import Form


class RuleForm(Form):
    """The rules are applied to what the form gives, as to anything that the API takes."""

    rule_fields: ClassVar[Mapping[str, str]] = {}
    """The field that each rule is about, for a message that names none."""

    def reject(self, messages: Iterable[Message]) -> None:
        for message in dict.fromkeys(messages):
            field = self.field_of(message)
            self.add_error(field, f"{message.rule}: {self.in_own_words(in_words(message.text), field or '')}")

    def field_of(self, message: Message) -> str | None:
        """A message is about the field whose name or value opens it, or its rule's field, or the first it names."""
        shown = [field.name for field in self.visible_fields()]
        opening = [name for name in shown if re.match(rf"{name}\b", message.text)]
        quoted = [name for name in shown if self.data.get(name) and message.text.startswith(f"{self.data[name]} is ")]
        named = [word for word in re.findall(r"\w+_\w+", message.text) if word in shown]
        candidates = [*opening, *reversed(quoted), self.rule_fields.get(message.rule), *named]
        return next((name for name in candidates if name in shown), None)

    def add_error(self, field: str | None, error: Any) -> None:
        super().add_error(field, error)
        # The form may be far down its page, so the browser is led to the first fault.
        if field and list(self.errors) == [field]:
            self.fields[field].widget.attrs["autofocus"] = True


def choice(label: str, options: Iterable[tuple[str, str]], *, required: bool = True) -> forms.CharField:
    """It takes any value, so that a wrong one is refused by the rules, and audited if need be."""
    return forms.CharField(label=label, required=required, widget=forms.Select(choices=list(options)))


def sender_field(scs: Sequence[str], label: str = "") -> forms.CharField:
    """One who sends for several must say which, since the first is no better a guess than any other."""
    options = [(sc, sc) for sc in scs]
    field = choice(label or current().participant, [("", "Choose one"), *options] if len(scs) > 1 else options)
    field.error_messages["required"] = "Choose whom this is sent for."
    return field


class FileForm(RuleForm):
    def __init__(self, data: Any, files: Any, scs: Sequence[str], sc: str = "", sender_label: str = "") -> None:
        super().__init__(data, files, auto_id="upload-%s", initial={"sc": sc})
        self.fields["sc"] = sender_field(scs, sender_label)
        self.fields["file"] = forms.FileField(label="CSV, xlsx or JSON")
        self.fields["file"].error_messages["required"] = "Choose a file."

    def complain(self, message: str, about: str = "") -> None:
        """Names in a message about a file are its columns, and so they stay as they are."""
        self.add_error("sc" if about == "sc" else "file", in_words(message))

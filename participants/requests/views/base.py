"""What the forms of change requests share: lines of cells, and evidence that is never dropped in silence."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest

from participants.core import limits
from participants.core.forms import RuleForm
from participants.core.messages import Message
from participants.core.wording import PLACE, steps_in
from participants.requests import evidence
from participants.requests.evidence import File
from publishing.support.faults import Refused

# The API's complaints, as the end of a sentence about one cell.
COMPLAINTS = {
    r"A valid number is required\.": "must be a number.",
    r"Must be a valid boolean\.": "must be yes or no.",
    r"This field is required\.": "is missing.",
    r"Ensure this value is greater than or equal to (.*)": r"must be at least \1",
    r"Ensure this value is less than or equal to (.*)": r"must be at most \1",
    r"Date has wrong format.*": "must be written as 2026-06.",
    r"(.*) is not a valid choice\.": r"cannot be \1.",
}


def evidence_in(request: HttpRequest) -> list[evidence.File]:
    """Raises `Refused`."""
    uploads = request.FILES.getlist("evidence")
    limits.check(evidence.EVIDENCE_FILES, len(uploads), "evidence files")
    for upload in uploads:
        limits.check(evidence.EVIDENCE_BYTES, upload.size or 0, "bytes in one file")
    return [evidence.checked(upload.name or "", upload.read()) for upload in uploads]


class LinesField(forms.CharField):
    """A row to a line, with commas between its cells. `cells` has a word for each, by its name in the API."""

    def __init__(
        self,
        label: str,
        help_text: str = "",
        *,
        required: bool = False,
        rows: int = 3,
        cells: dict[str, str] | None = None,
    ) -> None:
        widget = forms.Textarea({"rows": rows, "wrap": "off", "spellcheck": "false"})
        super().__init__(label=label, help_text=help_text, required=required, widget=widget)
        self.cells = cells or {}

    def clean(self, value: Any) -> list[list[str]]:
        try:
            lines = list(csv.reader(io.StringIO(super().clean(value)), skipinitialspace=True))
        except csv.Error as error:
            raise ValidationError(f"This cannot be read: {error}.") from None
        return [[cell.strip() for cell in line] for line in lines if any(cell.strip() for cell in line)]

    def fault(self, typed: str, steps: Sequence[int | str], complaint: str) -> str:
        """Say what is wrong by quoting the line, for a complaint about `[0][1]` or `[0].price`."""
        line = ", ".join(self.clean(typed)[int(steps[0])])
        place = f"In \N{LEFT DOUBLE QUOTATION MARK}{line}\N{RIGHT DOUBLE QUOTATION MARK}"
        words = (word for position, (name, word) in enumerate(self.cells.items()) if steps[1:2] in ([position], [name]))
        word = next(words, None)
        for pattern, ending in COMPLAINTS.items():
            if word and (found := re.fullmatch(pattern, complaint)):
                return f"{place}, {word} {found.expand(ending)}"
        return f"{place}, {word}: {complaint}" if word else f"{place}: {complaint}"


class PairsField(LinesField):
    """Two numbers to a line. A space will do between them, as in a bid's curve."""

    def clean(self, value: Any) -> list[list[str]]:
        lines = [line[0].split() if len(line) == 1 else line for line in super().clean(value)]
        for line in lines:
            if len(line) != 2:
                first, second = self.cells.values()
                raise ValidationError(f"Each line has {first} and {second}, which {', '.join(line)!r} does not.")
        return lines


class SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class EvidenceForm(RuleForm):
    """Without JavaScript, a browser forgets its chosen files each time that the form is drawn again.

    So the form remembers their names, and asks before it goes without them.
    """

    evidence = forms.Field(required=False, widget=SeveralFiles({"accept": ",".join(evidence.SIGNATURES)}))

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields["evidence"] = self.fields.pop("evidence")

    def read_evidence(self, request: HttpRequest) -> list[File]:
        try:
            return evidence_in(request)
        except Refused as refusal:
            self.add_error("evidence", str(refusal))
            return []

    def chosen_files(self) -> dict[str, str]:
        """By input, the names of the files that it was last sent with."""
        inputs = [name for name, field in self.fields.items() if isinstance(field.widget, forms.FileInput)]
        now = {name: ", ".join(map(str, self.files.getlist(name))) for name in inputs}
        chosen = {name: now[name] or self.data.get(f"chosen_{name}", "") for name in inputs}
        return {name: files for name, files in chosen.items() if files}

    def dropped_files(self) -> list[str]:
        return [
            f"This would go without {files}, which you chose before. Choose it again to send it."
            for name, files in self.chosen_files().items()
            if name not in self.files
        ]

    def reject(self, messages: Any) -> None:
        for message in dict.fromkeys(messages):
            place = PLACE.match(message.text)
            field = self.fields.get(place["field"]) if place else None
            if place and isinstance(field, LinesField) and field.cells:
                complaint = message.text[place.end() :].removeprefix(": ")
                name, steps = place["field"], steps_in(place["steps"])
                self.add_error(name, field.fault(self.data[name], steps, complaint))
                continue
            name, colon, complaint = message.text.partition(": ")
            if colon and name in self.fields:
                self.add_error(name, complaint)
            else:
                super().reject([message])

    def field_of(self, message: Message) -> str | None:
        return "evidence" if message.text.startswith("Attach ") else super().field_of(message)

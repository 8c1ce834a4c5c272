"""The forms that act on publications and reports."""

from collections.abc import Mapping
from typing import Any

from django import forms

from gridpost.site import news
from gridpost.site.desk import advice, fields
from gridpost.site.desk.fields import ActionForm
from publishing import actions, derive, gate
from publishing.access.models import Entity
from publishing.actions.base import count
from publishing.actions.effects import Done, some
from publishing.declare.catalogue import REPORTS
from publishing.derive import withheld
from publishing.models import Draft, Publication
from publishing.web import wording
from publishing.web.forms import Day, Words, serial

MAX_OFFERED = 30
REQUIRED = "This field is required."


class Repair(ActionForm):
    def prepare(self) -> None:
        self.fields["reason"].label = "Reason"

    def clean_reason(self) -> str:
        if not (self.cleaned_data["reason"] or "dry_run" in self.data):
            raise forms.ValidationError("Give a reason. Only a preview needs none.")
        return str(self.cleaned_data["reason"])

    def surprises(self) -> list[str]:
        return self.surprises_in(self.preview())

    def preview(self) -> str:
        raise NotImplementedError

    def surprises_in(self, preview: str) -> list[str]:
        assert isinstance(preview, Done)
        found = []
        if derived := preview.effects.derived:
            titles = some(sorted({advice.title_of(version.report) for version in derived}))
            found.append(f"What was derived from these rows is withdrawn too, and derived afresh: {titles}.")
        if deadlines := preview.effects.deadlines:
            found.append(str(advice.with_titles(f"These deadlines would no longer be met: {some(deadlines)}.")))
        return found


class Withdraw(Repair):
    summary = "Take back publications, with whatever was derived from them. It cannot be undone."
    about: Mapping[str, str] = {"publications": r"[Pp]ublication"}

    publications = fields.TickedWords(serial, required=False)
    submission = forms.IntegerField(min_value=1, max_value=2**62, required=False, widget=forms.HiddenInput)
    reason = fields.reason("The publications' readers see it.", required=False)

    def prepare(self) -> None:
        super().prepare()
        self.fields["publications"].label = "Publications"
        standing = news.newest(gate.ledger_for(self.viewer).active())
        chosen = self.given("publications") or []
        if (submission := self.given("submission")) and not chosen:
            self.fields["publications"].widget = forms.MultipleHiddenInput()
            own = standing.filter(submission=submission)
            titles = sorted(map(advice.title_of, set(own.values_list("report", flat=True))))
            self.facts = {"Submission": str(submission), "Publications": f"{own.count():,}", "Reports": some(titles)}
            return
        offered = list(standing.filter(sequence__in=chosen)) if chosen else []
        if "publications" not in self.initial:
            offered += standing.filter(**self._in_view()).exclude(sequence__in=chosen)[:MAX_OFFERED]
            self.fields[
                "publications"
            ].help_text = f"The latest {MAX_OFFERED} at most. An earlier one can be withdrawn from its own page."
        elif not chosen:
            linked = fields.cleaned(self.fields["publications"], self.initial["publications"])
            offered += standing.filter(sequence__in=linked or [])
        self.offer("publications", [(each.sequence, _described(each)) for each in offered])

    def _in_view(self) -> dict[str, Any]:
        """A report's page leads here with its report and dates."""
        view: dict[str, Any] = {}
        if self.initial.get("report") in REPORTS:
            view["report"] = self.initial["report"]
        first, last = (fields.cleaned(Day(), self.initial.get(name)) for name in ("date", "last_date"))
        if first:
            view["trade_date__range"] = (first, last or first)
        return view

    def clean(self) -> None:
        if "submission" in self.errors:
            self.add_error(None, "That is not the number of a submission.")
        elif self.cleaned_data.get("publications") == [] and not self.cleaned_data["submission"]:
            self.add_error("publications", f"{REQUIRED} Tick at least one.")

    def preview(self) -> str:
        return actions.withdraw(self.viewer, **self.cleaned_data, dry_run=True)

    def surprises_in(self, preview: str) -> list[str]:
        found = super().surprises_in(preview)
        waiting = Draft.objects.filter(status__in=Draft.PENDING, amended_by=[])
        if (submission := self.cleaned_data["submission"]) and (
            drafts := waiting.filter(submission=submission).count()
        ):
            found.append(f"The submission's {count(drafts, 'waiting draft')} would be discarded too.")
        return found


def _described(publication: Publication) -> str:
    period = wording.period(publication.period_start, publication.period_end) if publication.trade_date else ""
    owners = ", ".join(owner for owner in publication.owners if ":" in owner)
    parts = [REPORTS[publication.report].title, publication.market, period, owners, f"version {publication.version}"]
    return f"{', '.join(filter(None, parts))}, published {wording.near(publication.published_at)}"


class Reassign(Repair):
    summary = "Move resources' or trades' rows, in every report, to their right owner. The wrong one keeps no trace."
    about: Mapping[str, str] = {
        "last_date": r"last date must",
        "right": r"different right one",
        "names": r"^No rows of",
        "accept_mismatch": r"accept-mismatch",
    }

    names = Words(label="Resources or trades", help_text="Their names, separated by commas.")
    date = Day(label="Trade date", required=False, help_text="Without one, every date and listing.")
    last_date = Day(label="Last date", required=False, help_text="For several trade dates.")
    wrong = Words(label="Wrong owner", help_text="Its code. For a trade, the seller's and then the buyer's.")
    right = Words(label="Right owner", help_text="Likewise.")
    reason = fields.reason("It goes on the audit trail, and neither owner sees it.", required=False)
    accept_mismatch = forms.BooleanField(
        label="Accept a mismatch", required=False, help_text="Move them even if the register of owners disagrees."
    )

    def prepare(self) -> None:
        super().prepare()
        self.owners = Entity.objects.order_by("code").values_list("code", "name").distinct()
        for name in ("wrong", "right"):
            self.fields[name].widget.attrs["list"] = "owners"

    def preview(self) -> str:
        return actions.reassign(self.viewer, **self.cleaned_data, dry_run=True)

    def surprises_in(self, preview: str) -> list[str]:
        everywhere = [] if self.cleaned_data["date"] else ["With no trade date, the rows of every date move."]
        return everywhere + super().surprises_in(preview)


class OfReport(ActionForm):
    report = forms.ChoiceField(choices=lambda: [("", "Choose one"), *fields.by_group(REPORTS.values())])

    def prepare(self) -> None:
        if self.settle("report"):
            self.facts["Report"] = REPORTS[self.given("report")].title


class Review(OfReport):
    summary = "Tell the report's readers that these trade dates may change, until you clear the review."
    about: Mapping[str, str] = {"date": r"Give a date|under review"}

    date = Day(label="Trade date", required=False, help_text="A listing needs none.")
    last_date = Day(label="Last date", required=False, help_text="For several trade dates.")
    reason = fields.reason("All the report's readers see it, so it should name no participant.")


class ClearReview(Review):
    summary = "End the review of these trade dates. With no date, end it for all."


class Exempt(OfReport):
    summary = "Publish the report's totals however few participants are in them. What is published stays published."

    report = forms.ChoiceField(
        choices=lambda: [
            ("", "Choose one"),
            *fields.by_group(REPORTS[slug] for slug, found in derive.DERIVATIONS.items() if found.withholds),
        ]
    )
    total = forms.CharField(required=False, help_text="Only the totals with this in a key column. Otherwise, all.")
    reason = fields.reason("It goes on the audit trail.")
    undo = forms.BooleanField(label="Take the exemption back instead", required=False)

    def prepare(self) -> None:
        super().prepare()
        if self.facts:
            totals = withheld.exemptions().get(self.given("report"), [])
            self.facts["Exempt now"] = ", ".join(total or "Every total" for total in totals) or "Nothing"

    def surprises(self) -> list[str]:
        if self.cleaned_data["undo"]:
            return []
        return ["Totals withheld on past dates are published too. They may show one participant's own figure."]

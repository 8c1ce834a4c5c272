"""The forms that act on deadlines, market runs and an obligation's times."""

from collections.abc import Mapping

from django import forms
from django.utils import timezone

from gridpost.site.desk import fields
from gridpost.site.desk.fields import ActionForm
from publishing import actions
from publishing.actions import deadlines, notices
from publishing.actions.base import count, find_step, find_steps
from publishing.market import current
from publishing.models import Draft
from publishing.repairs.dependents import rolled_back
from publishing.support.faults import Refused
from publishing.timeline.declare import Obligation, Step
from publishing.timeline.holds import UNFILLED_RUNS
from publishing.timeline.obligations import OBLIGATIONS, RUNS, SECTIONS
from publishing.timeline.rules import Rulebook, Time
from publishing.timeline.times import period_at
from publishing.tracking.status import DeadlineStatus, Slot, evaluate
from publishing.web import wording
from publishing.web.forms import Moment

HAS_NOTICES = notices.has(notices.Board.WAIVERS)
HAS_MESSAGES = notices.has(notices.Board.MESSAGES)
ON_THE_TRAIL = "It goes on the audit trail."
NOTICE = f" A notice is posted for every {current().participant}." if HAS_NOTICES else ""
TIMES = {Time.DEADLINE.value: "Deadline", Time.EARLIEST.value: "Embargo", Time.RELEASE.value: "Set release time"}
ABOUT_PERIODS = {"end": r"end is not after|at a time", "step": r"Give a step|no step"}


def obligation_choices() -> list[tuple[str, list[tuple[str, str]]]]:
    return [(title, [(o.id, o.what) for o in section if o.steps]) for title, section in SECTIONS.items()]


def _obligation() -> forms.ChoiceField:
    return forms.ChoiceField(choices=[("", "Choose one"), *obligation_choices()])


def _step() -> forms.CharField:
    return forms.CharField(label="Which of its deadlines", required=False, widget=forms.Select)


class OfObligation(ActionForm):
    def offer_steps(self, blank: str) -> None:
        chosen = OBLIGATIONS.get(self.given("obligation")) if self["obligation"].is_hidden else None
        names = {step.name for each in ([chosen] if chosen else OBLIGATIONS.values()) for step in each.steps}
        self.offer("step", [("", blank), *((name, name) for name in sorted(names - {""}))])
        if names == {""}:
            self.fields["step"].widget = forms.HiddenInput()
        elif chosen and self.given("step") in names and self.settle("step"):
            self.facts["Which deadline"] = self.given("step")


class OfDeadline(OfObligation):
    about: Mapping[str, str] = ABOUT_PERIODS
    entry: DeadlineStatus | None = None
    """The deadline whose row led here."""

    obligation = _obligation()
    start = Moment("Period", "Any time in it. For a trade date, the date will do.")
    end = Moment("And the later periods, up to", required=False)

    def prepare(self) -> None:
        if not self.settle("obligation", "start"):
            return
        obligation = OBLIGATIONS[self.given("obligation")]
        self.facts["Obligation"] = obligation.what
        step = self.step_of(obligation)
        if step is None:
            self.facts["From"] = wording.moment(self.given("start"))
            return
        [entry] = evaluate([Slot(obligation, step, *period_at(self.given("start"), step.period))])
        self.entry = entry.seen_by(self.viewer)
        self.facts["Period"] = wording.period(entry.slot.start, entry.slot.end)
        self.facts["Due"] = wording.moment(entry.due)
        self.facts["Status"] = str(entry.status.label)

    def step_of(self, obligation: Obligation) -> Step | None:
        try:
            return find_step(obligation, self.given("step") if self.initial.get("step") else "")
        except Refused:
            return None

    def entries(self, steps: tuple[Step, ...]) -> list[DeadlineStatus]:
        given = self.cleaned_data
        return evaluate(deadlines.slots_between(OBLIGATIONS[given["obligation"]], steps, given["start"], given["end"]))


class Waive(OfDeadline):
    summary = f"A waived deadline is excused in the on-time record.{NOTICE} It cannot be undone."
    about: Mapping[str, str] = {**ABOUT_PERIODS, "duration": r"^(Give a|The) duration"}
    any_step = "All of them"

    step = _step()
    reason = fields.reason(f"Every {current().participant} sees it." if HAS_NOTICES else ON_THE_TRAIL)
    duration = forms.CharField(
        label="Expected duration", required=False, help_text="How long the trouble is expected to last, in words."
    )

    def prepare(self) -> None:
        super().prepare()
        self.offer_steps(self.any_step)
        if not HAS_NOTICES:
            # Only the notice has a place for it.
            self.fields["duration"].widget = forms.HiddenInput()

    def surprises(self) -> list[str]:
        given = self.cleaned_data
        entries = self.entries(find_steps(OBLIGATIONS[given["obligation"]], given["step"]))
        return _already_published(entries, "a waiver")


class Move(Waive):
    summary = f"The timeline shows the new deadline to everyone.{NOTICE} Move a deadline before it passes."
    about: Mapping[str, str] = {**Waive.about, "to": r"cannot be due at", "minutes": r"up to a year"}
    any_step = "Its only one"
    field_order = ("obligation", "start", "step", "to", "minutes", "end")

    to = Moment("New deadline", required=False)
    minutes = forms.IntegerField(label="Or minutes to move it by", required=False)

    def prepare(self) -> None:
        super().prepare()
        self.fields["to"].label, self.fields["minutes"].label = "New deadline", "Or minutes to move it by"
        if self.given("minutes") is not None:
            self.about = {"minutes": "cannot be due at|up to a year", **Waive.about}

    def clean(self) -> None:
        given = self.cleaned_data
        if {"to", "minutes"} <= given.keys() and (given["to"] is None) == (given["minutes"] is None):
            self.add_error("to", "Give either the new deadline or the minutes to move it by.")

    def surprises(self) -> list[str]:
        given, now = self.cleaned_data, timezone.now()
        obligation = OBLIGATIONS[given["obligation"]]
        entries = self.entries((find_step(obligation, given["step"]),))
        try:
            deadlines.new_deadlines(entries, given["to"], given["minutes"])
        except Refused:
            # The action itself refuses it, on the audit trail.
            return []
        found = _already_published(entries, "moving its deadline")
        if missed := [entry for entry in entries if not (entry.met_at or entry.waits_for) and entry.limit < now]:
            notice = ", although the notice would announce it" if HAS_NOTICES else ""
            found.append(
                f"The deadline for {_periods(missed)} passed at {wording.moment(missed[0].due)}, and stays missed. "
                f"The new time never applies{notice}. To excuse it, waive it instead."
            )
        return found


def _already_published(entries: list[DeadlineStatus], act: str) -> list[str]:
    met = [entry for entry in entries if entry.met_at]
    return [f"All is already published for {_periods(met)}, so {act} changes nothing in the record."] if met else []


def _periods(entries: list[DeadlineStatus]) -> str:
    first = wording.period(entries[0].slot.start, entries[0].slot.end)
    return f"{first} and {len(entries) - 1:,} more" if len(entries) > 1 else first


class NothingToReport(OfDeadline):
    summary = (
        "Say that reports have no more rows, so that what they lack is rightly missing. "
        "Said after the deadline, this makes it late. It cannot be undone."
    )
    about: Mapping[str, str] = {**ABOUT_PERIODS, "reports": r"no report"}
    field_order = ("obligation", "start", "reports")

    reports = fields.TickedWords(
        label="Reports that have no more rows", error_messages={"required": "Tick at least one report."}
    )

    def step_of(self, obligation: Obligation) -> Step:
        return deadlines.shortest_step(obligation)

    def prepare(self) -> None:
        super().prepare()
        obligation = OBLIGATIONS.get(self.given("obligation"))
        if obligation is None:
            self.fields["reports"].help_text = "Choose the obligation and press the button, and its reports are listed."
            return
        titles = {feed.report.slug: feed.report.title for feed in obligation.feeds()}
        if self.entry and len(obligation.steps) == 1:
            wanted = {missing.report for missing in self.entry.missing}.union(self.given("reports") or ())
            titles = {slug: title for slug, title in titles.items() if slug in wanted} or titles
        self.offer("reports", titles.items())


class OfRun(ActionForm):
    about: Mapping[str, str] = {**ABOUT_PERIODS, "start": r"has not run|is held|Withdraw them first"}

    market = forms.ChoiceField(label="Run", choices=[(run, run) for run in RUNS])
    start = Moment("For the period at", "Any time in it. For a trade date, the date will do.")
    end = Moment("And the later runs, up to", required=False)


class HoldRun(OfRun):
    summary = "Keep back every result of the run, waiting or still to come, until you resume it. What is out stays out."
    reason = fields.reason("Operators see it on the desk.")


class ResumeRun(OfRun):
    summary = "Lift the hold. Results whose time has come go out at once, and the others at their planned time."


class FailRun(OfRun):
    summary = "A failed run's deadlines are excused. It cannot be undone."
    reason = fields.reason("It is posted as a public message." if HAS_MESSAGES else ON_THE_TRAIL)

    def surprises(self) -> list[str]:
        given = self.cleaned_data
        try:
            span = deadlines.failed_span(given["market"], given["start"], given["end"])
        except Refused:
            return []
        if given["market"] not in UNFILLED_RUNS:
            return []
        run = f"{given['market']} for {wording.period(*span)}"
        return [f"The prices of {run} can never be loaded after this. Any that are waiting are refused."]


class SetTime(OfObligation):
    summary = "Waiting drafts follow a new embargo or release time. Past deadlines keep the rule that they had."
    about: Mapping[str, str] = {"step": ABOUT_PERIODS["step"], "rule": "."}

    obligation = _obligation()
    time = forms.ChoiceField(label="Which of its times", choices=list(TIMES.items()))
    step = _step()
    rule = forms.CharField(
        required=False,
        help_text="Such as D-1 12:45, the day before at 12:45, or H-50, fifty minutes before the hour. "
        "Leave it empty to restore the declared time.",
    )

    def prepare(self) -> None:
        if self.settle("obligation", "time"):
            obligation, time = OBLIGATIONS[self.given("obligation")], self.given("time")
            step = (self.given("step") or "") if time == Time.DEADLINE else ""
            self.facts |= {"Obligation": obligation.what, "Time": TIMES[time]}
            if time != Time.DEADLINE or step in (each.name for each in obligation.steps):
                self.initial.setdefault("rule", Rulebook().text(obligation, time, step))
        self.offer_steps("Its only one")
        if self["time"].is_hidden and self.given("time") != Time.DEADLINE:
            self.fields["step"].widget = forms.HiddenInput()

    def surprises(self) -> list[str]:
        waiting = Draft.objects.filter(status=Draft.Status.WAITING)
        later = list(waiting.filter(release_at__gt=timezone.now()).values_list("pk", flat=True))
        if not later:
            return []
        try:
            with rolled_back():
                actions.set_time(self.viewer, **self.cleaned_data)
                freed = waiting.filter(pk__in=later, release_at__lte=timezone.now()).count()
        except Refused:
            return []
        return [f"By the new rule, {count(freed, 'waiting draft')} would be published at once."] if freed else []

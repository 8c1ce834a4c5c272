import json
from datetime import datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any

from rest_framework import serializers

from publishing import calendar
from publishing.models import Publication
from publishing.reads.previews import Changes
from publishing.render import text

SHOWN = (
    *("sequence", "kind", "target", "published_at", "report", "market", "trade_date", "owners"),
    *("period_start", "period_end", "version", "added", "extended", "changed", "removed"),
    *("is_correction", "reason", "origin", "source", "flags"),
)
OPERATORS_ONLY = ("submitter", "files", "checksum")

_shown_values = attrgetter(*SHOWN)


@lru_cache(maxsize=256)
def _instant(moment: datetime) -> str:
    return calendar.iso(moment)


class PublicationSerializer(serializers.ModelSerializer[Publication]):
    """Needs `viewer` in its context: who handed in what is shown to operators alone."""

    target = serializers.SlugRelatedField[Publication]("sequence", read_only=True, allow_null=True)
    known_since = serializers.DateTimeField(help_text="When the source first gave its values out.")
    under_review = serializers.BooleanField(
        required=False, help_text="In the feed: its report and date are marked so now."
    )
    submission = serializers.IntegerField(source="submission_id", required=False, help_text="It withdraws as a whole.")
    submitter = serializers.CharField(source="submission.submitter", required=False)
    files = serializers.ListField(source="submission.files", child=serializers.CharField(), required=False)
    checksum = serializers.CharField(source="submission.checksum", required=False)

    class Meta:
        model = Publication
        fields = (*SHOWN, "known_since", "under_review", *OPERATORS_ONLY, "submission")

    def to_representation(self, instance: Publication) -> dict[str, Any]:
        """By hand, since a run's receipt or a page of the feed has a thousand, and DRF's way is slow."""
        shown = dict(zip(SHOWN, _shown_values(instance), strict=True))
        shown["target"] = shown["target"] and shown["target"].sequence
        if hasattr(instance, "under_review"):
            shown["under_review"] = instance.under_review
        shown["trade_date"] = instance.trade_date and instance.trade_date.isoformat()
        for name in ("published_at", "period_start", "period_end"):
            shown[name] = _instant(shown[name])
        shown["known_since"] = _instant(instance.known_since or instance.effective_at or instance.published_at)
        if self.context["viewer"].is_operator:
            shown |= {name: getattr(instance.submission, name) for name in OPERATORS_ONLY}
            shown["submission"] = instance.submission_id
        return shown


class ChangesSerializer(serializers.Serializer[Any]):
    report = serializers.CharField(source="report.slug")
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="Rows by `change`, where known.")
    rows = serializers.SerializerMethodField(help_text="The first of them, as in a diff.")

    def get_rows(self, changes: Changes) -> list[dict[str, Any]]:
        return list(json.loads(text.json_rows(changes.rows)))

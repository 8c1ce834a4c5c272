import json
from datetime import datetime
from functools import lru_cache
from typing import Any

from rest_framework import serializers

from publishing import calendar
from publishing.models import Publication
from publishing.reads.previews import Changes
from publishing.render import text

OPERATORS_ONLY = ("submitter", "files", "checksum")


@lru_cache(maxsize=256)
def _instant(moment: datetime) -> str:
    return calendar.iso(moment)


class PublicationSerializer(serializers.ModelSerializer[Publication]):
    """Needs `viewer` in its context: who handed in what is shown to operators alone."""

    target = serializers.SlugRelatedField[Publication]("sequence", read_only=True, allow_null=True)
    under_review = serializers.BooleanField(
        required=False, help_text="In the feed: its report and date are marked so now."
    )
    submitter = serializers.CharField(source="submission.submitter", required=False)
    files = serializers.ListField(source="submission.files", child=serializers.CharField(), required=False)
    checksum = serializers.CharField(source="submission.checksum", required=False)

    class Meta:
        model = Publication
        fields = (
            *("sequence", "kind", "target", "published_at", "report", "market", "trade_date", "owners"),
            *("period_start", "period_end", "version", "added", "extended", "changed", "removed"),
            *("is_correction", "reason", "origin", "source", "flags", "under_review", "submitter", "files", "checksum"),
        )

    def to_representation(self, instance: Publication) -> dict[str, Any]:
        """By hand, since a run's receipt or a page of the feed has a thousand, and DRF's way is slow."""
        shown = {name: getattr(instance, name) for name in self.Meta.fields if hasattr(instance, name)}
        shown["target"] = instance.target.sequence if instance.target else None
        shown["trade_date"] = instance.trade_date and instance.trade_date.isoformat()
        for name in ("published_at", "period_start", "period_end"):
            shown[name] = _instant(shown[name])
        if self.context["viewer"].is_operator:
            shown |= {name: getattr(instance.submission, name) for name in OPERATORS_ONLY}
        return shown


class ChangesSerializer(serializers.Serializer[Any]):
    report = serializers.CharField(source="report.slug")
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="Rows by `change`, where known.")
    rows = serializers.SerializerMethodField(help_text="The first of them, as in a diff.")

    def get_rows(self, changes: Changes) -> list[dict[str, Any]]:
        return list(json.loads(text.json_rows(changes.rows)))

from typing import Any

from rest_framework import serializers

from publishing.models import Publication


class PublicationSerializer(serializers.ModelSerializer[Publication]):
    """Needs `viewer` in its context: who handed in what is shown to operators alone."""

    target = serializers.SlugRelatedField[Publication]("sequence", read_only=True, allow_null=True)
    submitter = serializers.CharField(source="submission.submitter", required=False)
    files = serializers.ListField(source="submission.files", child=serializers.CharField(), required=False)
    checksum = serializers.CharField(source="submission.checksum", required=False)

    class Meta:
        model = Publication
        fields = (
            *("sequence", "kind", "target", "published_at", "report", "market", "trade_date", "owners"),
            *("period_start", "period_end", "version", "added", "extended", "changed", "removed"),
            *("is_correction", "reason", "origin", "source", "flags", "submitter", "files", "checksum"),
        )

    def to_representation(self, instance: Publication) -> dict[str, Any]:
        shown = super().to_representation(instance)
        if not self.context["viewer"].is_operator:
            del shown["submitter"], shown["files"], shown["checksum"]
        return shown

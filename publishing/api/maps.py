"""The column maps that a submission can name."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing import gate
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS
from publishing.intake.maps import library


class NamedMapSerializer(serializers.Serializer[library.NamedMap]):
    name = serializers.CharField(help_text="Give this as `map` when submitting.")
    title = serializers.CharField(allow_blank=True)
    is_shipped = serializers.BooleanField(help_text="False for one of this market's own.")


class NamedMapsSerializer(serializers.Serializer[Any]):
    maps = NamedMapSerializer(many=True)


class MapsView(APIView):
    @extend_schema(
        operation_id="maps",
        summary="The column maps that have names (operators)",
        responses={200: NamedMapsSerializer, **PROBLEMS},
        tags=["Ledger"],
    )
    def get(self, request: Request) -> Response:
        viewer = viewer_of(request)
        if not viewer.is_operator:
            raise (gate.Forbidden if viewer.name else gate.NotSignedIn)("Only an operator can list the column maps.")
        params.refuse_unknown(request.query_params, [])
        return Response(NamedMapsSerializer({"maps": list(library.named_maps().values())}).data)

"""Finding and ordering ledger entries by number.

The indexes are on bundles, so each lookup and ordering here says the same of the bundle as it does of the entry.
"""

from typing import Any, Self, TypeVar

from django.db import models
from django.db.models import lookups
from django.db.models.expressions import Col
from django.db.models.fields import related_lookups

VIEW = "publishing_entry"
MAX_BUNDLED = 256
"""Entries in one bundle. It is part of the stored format."""
BUNDLE_FIELDS = {"sequence": "bundle_sequence", "id": "bundle_id", "pk": "bundle_id", "target": "target_bundle"}
# A bundle has the numbers of its last entry. `least` keeps the sum within a bigint.
FURTHEST = f"least({{value}}, {1 << 62}) + {MAX_BUNDLED - 1}"
HOLDERS = """{bundle} = ANY(ARRAY(
    SELECT (SELECT min({column}) FROM publishing_publication WHERE {column} >= wanted)
    FROM unnest(%s::bigint[]) AS wanted
))"""

Entry = TypeVar("Entry", bound=models.Model)


class TargetField(models.ForeignKey):
    """The entry that another one undoes."""

    def get_extra_restriction(self, alias: str, related_alias: str) -> Any:
        field: Any = self.model._meta.get_field
        return lookups.Exact(Col(alias, field("bundle_id")), Col(related_alias, field("target_bundle")))


class _OfBundleToo(models.Lookup[Any]):
    implies = ""
    """What the lookup implies of the bundle."""

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        sql, params = super().as_sql(compiler, connection)
        field: Any = self.lhs.target if isinstance(self.lhs, Col) else None
        if field is None or field.model._meta.db_table != VIEW or field.name not in BUNDLE_FIELDS:
            return sql, params
        bundle, _ = compiler.compile(Col(self.lhs.alias, field.model._meta.get_field(BUNDLE_FIELDS[field.name])))
        implied, values = self.of_bundle(bundle, compiler, connection)
        return f"({implied} AND {sql})", (*values, *params)

    def of_bundle(self, bundle: str, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        value, params = self.process_rhs(compiler, connection)
        return self.implies.format(bundle=bundle, value=value), [*params] * self.implies.count("{value}")


class Exact(_OfBundleToo, lookups.IntegerFieldExact):
    implies = f"{{bundle}} BETWEEN {{value}} AND {FURTHEST}"


class GreaterThan(_OfBundleToo, lookups.IntegerGreaterThan):
    implies = "{bundle} > {value}"


class GreaterThanOrEqual(_OfBundleToo, lookups.IntegerGreaterThanOrEqual):
    implies = "{bundle} >= {value}"


class LessThan(_OfBundleToo, lookups.IntegerLessThan):
    implies = f"{{bundle}} < {FURTHEST}"


class LessThanOrEqual(_OfBundleToo, lookups.IntegerLessThanOrEqual):
    implies = f"{{bundle}} <= {FURTHEST}"


class _AmongBundlesToo(_OfBundleToo):
    def of_bundle(self, bundle: str, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        if not self.rhs_is_direct_value():
            return "true", []  # a subquery would have to run twice
        column = "sequence" if self.lhs.target.name == "sequence" else "id"
        numbers = [number for number in self.rhs if number is not None and abs(number) < 1 << 63]
        return HOLDERS.format(bundle=bundle, column=column), [numbers]


class In(_AmongBundlesToo, lookups.In):
    pass


class TargetIs(_OfBundleToo, related_lookups.RelatedExact):
    implies = Exact.implies


class TargetIn(_AmongBundlesToo, related_lookups.RelatedIn):
    pass


TargetField.register_lookup(TargetIs)
TargetField.register_lookup(TargetIn)


def entry_number(**options: Any) -> "models.BigIntegerField[int, int]":
    """An entry's id or sequence number. It is no subclass, so that it mixes with other numbers in an expression."""
    field: models.BigIntegerField[int, int] = models.BigIntegerField(**options)
    for lookup in (Exact, GreaterThan, GreaterThanOrEqual, LessThan, LessThanOrEqual, In):
        field.register_lookup(lookup)
    return field


class InOrderOfBundles(models.QuerySet[Entry]):
    def order_by(self, *field_names: Any) -> Self:
        names = []
        for name in field_names:
            if isinstance(name, str) and (plain := name.removeprefix("-")) in ("sequence", "id", "pk"):
                names.append(name.replace(plain, BUNDLE_FIELDS[plain]))
            names.append(name)
        return super().order_by(*names)

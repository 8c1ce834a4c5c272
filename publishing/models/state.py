"""Small state that every node of an installation shares."""

import secrets

from django.db import models

from publishing.support import prepared


class Fact(models.Model):
    """Something true of this installation, such as a generated key or that its data is simulated."""

    name = models.TextField(primary_key=True)
    value = models.TextField()

    def __str__(self) -> str:
        return self.name

    @classmethod
    def read(cls, name: str) -> str | None:
        value: str | None = prepared.value("SELECT value FROM publishing_fact WHERE name = %s", [name])
        return value

    @classmethod
    def write(cls, name: str, value: str) -> None:
        cls.objects.update_or_create(name=name, defaults={"value": value})

    @classmethod
    def secret(cls, name: str) -> str:
        """A key made on first use and kept for good."""
        return cls.objects.get_or_create(name=f"secret:{name}", defaults={"value": secrets.token_hex(32)})[0].value


class Cursor(models.Model):
    """How far through the ledger a follower has worked."""

    name = models.TextField(primary_key=True)
    sequence = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.name} at {self.sequence}"

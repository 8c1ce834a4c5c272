"""The kinds of trade, and where one can stand."""

from django.db import models


class Status(models.TextChoices):
    REJECTED = "REJECTED"
    ACCEPTED = "ACCEPTED"
    MATCHED = "MATCHED"
    OBSOLETE = "OBSOLETE"
    CANCELLED = "CANCELLED"
    CONDITIONALLY_VALID = "CONDITIONALLY_VALID"
    CONDITIONALLY_MODIFIED = "CONDITIONALLY_MODIFIED"
    CONDITIONALLY_INVALID = "CONDITIONALLY_INVALID"
    VALID = "VALID"
    MODIFIED = "MODIFIED"
    INVALID = "INVALID"


class TradeType(models.TextChoices):
    APN = "APN", "Energy at a hub or load area"
    PHY = "PHY", "Physical energy"
    AST = "AST", "Ancillary service"
    UCT = "UCT", "Uplift obligation"

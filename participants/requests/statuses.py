"""The kinds of request, and where one can stand."""

from django.db import models


class Kind(models.TextChoices):
    MASTER_FILE = "MASTER_FILE", "Master File change"
    AUTOMATED = "AUTOMATED", "Automated reference level change"
    MANUAL = "MANUAL", "Manual reference level change"
    AUDIT = "AUDIT", "Audit"
    CLAIM = "CLAIM", "After-market claim"
    OVERRIDE = "OVERRIDE", "Override of actual use"


class Status(models.TextChoices):
    SUBMITTED = "SUBMITTED", "Submitted"
    IN_REVIEW = "IN_REVIEW", "In review"
    AWAITING_SC = "AWAITING_SC", "Awaiting SC"
    APPROVED = "APPROVED", "Approved"
    EFFECTIVE = "EFFECTIVE", "Effective"
    REJECTED = "REJECTED", "Rejected"
    RECALLED = "RECALLED", "Recalled"
    ACCEPTED = "ACCEPTED", "Accepted"
    CAPPED = "CAPPED", "Capped"
    NOT_APPROVED = "NOT_APPROVED", "Not approved"
    AWAITING_CLIENT_RESPONSE = "AWAITING_CLIENT_RESPONSE", "Awaiting client response"
    PASSED = "PASSED", "Passed"
    FAILED = "FAILED", "Failed"
    APPEALED = "APPEALED", "Appealed"


WITH_OPERATOR = (Status.SUBMITTED, Status.IN_REVIEW, Status.APPEALED)


WITH_SC = (Status.AWAITING_SC, Status.AWAITING_CLIENT_RESPONSE)


UNDECIDED = (Status.SUBMITTED, Status.IN_REVIEW)
OPEN = (*UNDECIDED, Status.AWAITING_SC)

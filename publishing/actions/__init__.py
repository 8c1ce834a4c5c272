"""What an operator can do. Each action takes the viewer, is audited, and raises `Refused` or the gate's refusals."""

from publishing.actions.deadlines import fail_run, move, nothing_to_report, post_message, waive
from publishing.actions.publications import cancel, hold, pending_drafts, release, resume, withdraw
from publishing.actions.rules import set_time, track, untrack

__all__ = [
    "cancel",
    "fail_run",
    "hold",
    "move",
    "nothing_to_report",
    "pending_drafts",
    "post_message",
    "release",
    "resume",
    "set_time",
    "track",
    "untrack",
    "waive",
    "withdraw",
]

"""What an operator can do. Each action takes the viewer, is audited, and raises `Refused` or the gate's refusals."""

from publishing.actions.deadlines import fail_run, move, nothing_to_report, post_message, waive
from publishing.actions.marks import clear_review, exempt, review
from publishing.actions.publications import cancel, find_draft, hold, pending_drafts, release, resume
from publishing.actions.repairs import reassign, withdraw
from publishing.actions.rules import set_time, track, untrack
from publishing.actions.runs import hold_run, resume_run

__all__ = [
    "cancel",
    "clear_review",
    "exempt",
    "fail_run",
    "find_draft",
    "hold",
    "hold_run",
    "move",
    "nothing_to_report",
    "pending_drafts",
    "post_message",
    "reassign",
    "release",
    "resume",
    "resume_run",
    "review",
    "set_time",
    "track",
    "untrack",
    "waive",
    "withdraw",
]

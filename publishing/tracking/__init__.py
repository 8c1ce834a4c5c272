"""Whether each deadline was met, judged by what readers could read.

For "day-ahead prices by 13:00", `verdicts` reads the date's rows once and keeps which intervals have every node that
is expected, and since when. `status` lays the operator's rulings and the waiting drafts over that, and compares the
moment with the deadline. A verdict is worked out again only when the ledger touches its period.
"""

"""Copying another Gridpost by its ledger. It needs nothing of the OASIS protocol.

Say that the source's entry 7 publishes a day's prices, and entry 9 corrects one. `scanning` reads both in the feed, and
marks that date as due. `copying` fetches the changes of each, and submits them with its issue time and reason. If the
source then withdraws 7, `mending` finds that the copies of 7 and of 9, which lies over it, must go. They are withdrawn,
and 9 is copied again as the source now has it. A restore of the source is the same, with entries that have vanished.
"""

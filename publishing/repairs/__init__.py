"""Putting right what was published: withdrawing it, moving it to its right owner, and pruning it.

Say that a file gave unit U to B, and U is A's. `moving` makes a `Cut`: U's series in B's lane. `cutting` takes those
rows out of each submission that gave them, and keeps them as the same submission's rows in A's lane. `withdrawal`
withdraws B's publications, and replays what is left of them for B and what was cut for A. `dependents` then looks up
which derived versions read those publications, and computes each again. The total of all awards comes out the same, so
it stays with its history. B's own total does not, so it is withdrawn and derived afresh.

A plain withdrawal is the same with no cut. A preview is the same in a transaction that is rolled back.
"""

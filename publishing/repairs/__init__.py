"""Putting right what was published: withdrawing it, moving it to its right owner, and pruning it."""

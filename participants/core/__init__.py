"""What bids, trades, change requests and dispatch answers share. Every one of them goes the same way.

A trade is POSTed. `bodies` receives it, and `submissions` stamps its arrival and has `senders` admit the SC. The
trades app checks it, by a shape made of `fields` and then by its own rules, and stores it in its own table, in one
transaction with the audit row. The SC then has its answer. A moment later the `outbox` publishes what changed to the
reports, in a batch, because a submission to the engine costs too much to make for each item.

The tables are read only through `gate.owned`.
"""

"""The market definitions that ship with Gridpost, each in a folder with its `market.toml`."""

DEFAULT = "caiso"

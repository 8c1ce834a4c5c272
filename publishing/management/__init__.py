"""The engine's commands, `timeline` and `prune`."""

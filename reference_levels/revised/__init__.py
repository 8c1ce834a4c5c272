"""Reference levels that change requests revise: the limits on them, and what is in force in each hour."""

from reference_levels.revised.levels import Level, LevelKey, Levels, Step, defaults, in_force, revisions

__all__ = ["Level", "LevelKey", "Levels", "Step", "defaults", "in_force", "revisions"]

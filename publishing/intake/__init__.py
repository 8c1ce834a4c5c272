"""Intake tells submitted files apart by their content, parses them to typed tables, and submits those."""

from publishing.intake.files import load, read
from publishing.intake.maps.column_map import ColumnMap
from publishing.intake.maps.finding import map_from_argument, named_map, read_map
from publishing.intake.maps.parsing import parse_map
from publishing.intake.sources import Upload

__all__ = ["ColumnMap", "Upload", "load", "map_from_argument", "named_map", "parse_map", "read", "read_map"]

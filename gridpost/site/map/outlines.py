"""The lines drawn under the map's nodes: the operator's GeoJSON, or else the US states."""

import json
from collections.abc import Iterator
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import shapefile

from publishing.market import current
from publishing.support.conf import Setting

OUTLINES = Setting("GRIDPOST_MAP_OUTLINES", "", "A GeoJSON file of outlines for the price map, in place of US states.")
STATES = "package_data/cb_2016_us_state_500k.shp"  # the Census Bureau's, in plotly-geo
DETAIL = 1500
"""Points closer together than this fraction of the map are drawn as one."""
LEAST_DEGREES = 2.0

Box = tuple[float, float, float, float]
"""West, south, east and north."""


class UnreadableOutlines(Exception):
    pass


def around(box: Box) -> dict[str, list[float | None]]:
    """The lines near a box as one trace, with None between them."""
    own = current().folder / "outlines.geojson"
    path = OUTLINES.get() or (str(own) if own.is_file() else "")
    try:
        return _around(box, path, Path(path).stat().st_mtime if path else 0)
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        cause = error.strerror if isinstance(error, OSError) else "It is not GeoJSON"
        raise UnreadableOutlines(f"The file named by {OUTLINES.name} could not be read. {cause}.") from error


@lru_cache(maxsize=4)
def _around(box: Box, path: str, changed_at: float) -> dict[str, list[float | None]]:
    low, high = np.array(box[:2]), np.array(box[2:])
    size = max(*(high - low), LEAST_DEGREES)
    step = size / DETAIL
    trace: dict[str, list[float | None]] = {"x": [], "y": []}
    for line in _lines(json.loads(Path(path).read_bytes())) if path else _states():
        is_near = (line.max(axis=0) > low - size).all() and (line.min(axis=0) < high + size).all()
        if not is_near:
            continue
        # Lines are cut to every few steps of their length, which smooths a ragged coast.
        travelled = np.concatenate([[0], np.hypot(*np.diff(line, axis=0).T).cumsum()]) // (5 * step)
        is_kept = np.concatenate([[True], np.diff(travelled) > 0])
        is_kept[:-1] |= np.diff(travelled) > 1  # the corner at which a long straight border starts
        is_kept[-1] = True
        if travelled[-1] > 2:
            longitudes, latitudes = line[is_kept].round(3).T
            trace["x"] += [*longitudes.tolist(), None]
            trace["y"] += [*latitudes.tolist(), None]
    return trace


def _states() -> Iterator[np.ndarray]:
    with (files("_plotly_geo") / STATES).open("rb") as file:
        for shape in shapefile.Reader(shp=file).iterShapes():
            assert shape
            yield from np.split(np.array(shape.points), list(shape.parts)[1:])


def _lines(item: Any) -> Iterator[np.ndarray]:
    """Every ring and line in a piece of GeoJSON."""
    match item["type"]:
        case "FeatureCollection" | "GeometryCollection":
            for member in item.get("features") or item.get("geometries") or []:
                yield from _lines(member)
        case "Feature":
            yield from _lines(item["geometry"]) if item["geometry"] else ()
        case "LineString":
            yield np.array([point[:2] for point in item["coordinates"]], dtype=float)
        case "Polygon" | "MultiLineString":
            for line in item["coordinates"]:
                yield from _lines({"type": "LineString", "coordinates": line})
        case "MultiPolygon":
            for polygon in item["coordinates"]:
                yield from _lines({"type": "Polygon", "coordinates": polygon})
        case "Point" | "MultiPoint":
            pass
        case other:
            raise ValueError(other)

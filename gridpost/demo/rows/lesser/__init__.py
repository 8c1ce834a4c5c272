"""The lesser reports. Each has a recipe that works its figures out from the market model's."""

from gridpost.demo.rows.lesser import areas, grid, listings, resources, rights, system
from gridpost.demo.rows.lesser.recipes import RECIPES

__all__ = ["RECIPES", "areas", "grid", "listings", "resources", "rights", "system"]

"""Django admin, for operators."""

from django.contrib.admin import site

from publishing.access.admin import entities, people

__all__ = ["entities", "people", "site"]

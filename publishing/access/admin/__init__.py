"""Django admin, for operators."""

from django.contrib.admin import site

from publishing.access.admin import entities, people, single_sign_on

__all__ = ["entities", "people", "single_sign_on", "site"]

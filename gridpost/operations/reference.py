"""The table of settings, from their declarations."""

import importlib
import pkgutil

from publishing.compat import PACKAGES
from publishing.support.conf import DECLARED

INTRODUCTION = """# Settings

Each is an environment variable, read at start-up. Give every node of an installation the same ones. Lists are separated
by commas. `gridpost settings` prints this page.

| Setting | Default | Meaning |
|---|---|---|
"""


def settings_page() -> str:
    for app in PACKAGES:
        for module in pkgutil.walk_packages(importlib.import_module(app).__path__, f"{app}."):
            if not module.name.endswith(("__main__", ".wsgi")):
                importlib.import_module(module.name)
    lines = []
    for name, setting in sorted(DECLARED.items()):
        default = setting.default
        shown = (
            ",".join(default)
            if isinstance(default, tuple)
            else str(default).lower()
            if isinstance(default, bool)
            else default
        )
        lines.append(f"| `{name}` | {f'`{shown}`' if shown != '' else ''} | {setting.help} |\n")
    return INTRODUCTION + "".join(lines)

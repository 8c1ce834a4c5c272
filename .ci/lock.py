"""Write requirements.txt and requirements-dev.txt from pyproject.toml and the versions that are installed."""

import tomllib
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent


def pins(wanted: list[str]) -> dict[str, str]:
    """The installed version of each requirement, and of everything that it needs."""
    versions: dict[str, str] = {}
    followed = set()
    waiting = [Requirement(text) for text in wanted]
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        installed = distribution(name)
        versions[name] = installed.version
        for extra in {"", *requirement.extras}:
            if (name, extra) in followed:
                continue
            followed.add((name, extra))
            for needed in map(Requirement, installed.requires or []):
                if not needed.marker or needed.marker.evaluate({"extra": extra}):
                    waiting.append(needed)
    return versions


def write(file: str, heading: str, versions: dict[str, str]) -> None:
    lines = [f"{name}=={version}" for name, version in sorted(versions.items())]
    (ROOT / file).write_text("\n".join([heading, *lines, ""]))


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    runtime = pins(project["dependencies"])
    development = pins(project["optional-dependencies"]["dev"])
    only_development = {name: version for name, version in development.items() if name not in runtime}
    write("requirements.txt", "# The tested versions of what pyproject.toml asks for.", runtime)
    heading = "# The tested versions of pyproject.toml's dev extra.\n-r requirements.txt"
    write("requirements-dev.txt", heading, only_development)

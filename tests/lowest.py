"""Prints the lowest version that pyproject.toml allows of each library, as pip's constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["all"]]:
    print(requirement.replace(">=", "=="))

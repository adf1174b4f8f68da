"""Print pip constraints that hold every dependency at the oldest version allowed."""

import tomllib
from pathlib import Path

text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
project = tomllib.loads(text)["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["test"], *extras["scopes"]):
    name, floor = requirement.split(">=")
    print(f"{name}=={floor}")

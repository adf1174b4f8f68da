"""Measure tiadc-lab beside its peers, in one run: python -m benchmarks [part ...]

The parts are speed, accuracy, figures and resources. Three more take many minutes, and run only
if named: sweep, population and gateware. The first three need the peers:
pip install ".[benchmarks]"
"""

import os
import platform
import sys
from importlib import import_module

PARTS = {
    "speed": ("speed", "run"),
    "accuracy": ("accuracy", "run"),
    "figures": ("figures", "run"),
    "resources": ("resources", "run"),
    "sweep": ("resources", "sweep"),
    "population": ("population", "run"),
    "gateware": ("gateware", "run"),
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no such part: {', '.join(unknown)}; choose from {', '.join(PARTS)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or ["speed", "accuracy", "figures", "resources"]:
    module, function = PARTS[name]
    getattr(import_module(f".{module}", __package__), function)()

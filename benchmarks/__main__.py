"""Measure tiadc-lab beside its peers, in one run: python -m benchmarks [part ...]

The parts are speed, accuracy and resources; and sweep, which takes minutes and runs only if named.
The peers come with: pip install ".[benchmarks]"
"""

import os
import platform
import sys

from . import accuracy, resources, speed

PARTS = {
    "speed": speed.run,
    "accuracy": accuracy.run,
    "resources": resources.run,
    "sweep": resources.sweep,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no such part: {', '.join(unknown)}; choose from {', '.join(PARTS)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or ["speed", "accuracy", "resources"]:
    PARTS[name]()

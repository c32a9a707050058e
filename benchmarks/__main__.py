"""The speed table and the scaling table, each in a process of its own. The other modules run by name."""

import subprocess
import sys

for name in ("speed", "building"):
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)

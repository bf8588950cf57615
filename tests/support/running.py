"""Small specs, and ways to run them."""

import json
import re
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
TOYS = Path(__file__).with_name("toys.py")
GYRO = [sys.executable, "-m", "gyro_cli"]

DISK = """\
geometry:
  type: dielectric-stack
  radius: 25.4 mm
  layers:
    - thickness: 1.5 mm
      permittivity: 9.6
      loss_tangent: 0.0007
modes: TE0,2
solver:
  type: transfer-matrix
  frequency: 60 GHz
  power: 200 kW
"""

ROD = """\
geometry:
  type: rod
  radius: 2 mm
  lengths: [10 mm, 30 mm]
solver:
  type: ruler
"""


def command(*arguments, cwd=None, **options):
    done = subprocess.run(
        [*GYRO, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def stored(folder):
    return json.loads((folder / "result.json").read_text())


def at_path(data, path):
    """Return the value at a path into a result, such as sweep[2].metrics.output_modes.TE0,2."""
    for key, index in re.findall(r"([^.\[\]]+)|\[(-?\d+)\]", path):
        data = data[key] if key else data[int(index)]
    return data


def staged(**stages):
    parts = (f"  {name}:\n{textwrap.indent(text, '    ')}" for name, text in stages.items())
    return "stages:\n" + "".join(parts)

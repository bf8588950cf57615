import io
import os
import subprocess
import sys

import ezdxf

WRITE = """
import sys
from gyro_waveguide.io import polylines_dxf
sys.stdout.buffer.write(polylines_dxf({"wall": [[[0, 0], [0.1, 0.008]]]}))
"""


def test_a_drawing_is_the_same_in_each_process_and_states_its_extents():
    # Under these two seeds, Python orders the set of ezdxf's entity types differently.
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", WRITE], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in ("1", "4")
    )
    assert first == second
    header = ezdxf.read(io.StringIO(first.decode())).header
    assert (header["$EXTMIN"], header["$EXTMAX"]) == ((0, 0, 0), (100, 8, 0))

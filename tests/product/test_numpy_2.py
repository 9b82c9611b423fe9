"""One build serves NumPy 1 and NumPy 2, whichever it was made with."""

import os
import subprocess
import sys
from pathlib import Path

# `./run test` installs it there.
NUMPY_2 = Path(sys.prefix) / "numpy2"
PROGRAM = """
import numpy as np
from gnuradio.rateless import Code, Encoder, lte

code = Code.from_profile("packet")
encoder = Encoder(code, b"the same under both")
block = encoder.block(0)
bits = np.unpackbits(np.arange(5, dtype=np.uint8))
print(np.__version__)
for array in block, code.row(1), lte.interleaver(40), lte.encode(bits):
    print(array.tobytes().hex())
"""


def output_with(*folders):
    path = os.pathsep.join([*map(str, folders), os.environ.get("PYTHONPATH", "")])
    command, env = [sys.executable, "-c", PROGRAM], os.environ | {"PYTHONPATH": path}
    return subprocess.check_output(command, env=env, text=True).split()


def test_arrays_are_the_same_under_numpy_2():
    version, *arrays = output_with(NUMPY_2)
    assert int(version.split(".")[0]) >= 2
    assert arrays == output_with()[1:]

"""What importing the package adds to importing libpysal, esda and spreg."""

import subprocess
import sys
import tempfile

import numpy as np

CODE = """
from time import perf_counter as now
start = now()
import libpysal, esda, spreg
middle = now()
import pysal_ppp
print(middle - start, now() - middle)
"""

if __name__ == "__main__":
    # Outside the checkout, so that the installed package is the one timed.
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", CODE]
        runs = [subprocess.check_output(command, cwd=folder).split() for _ in range(9)]
    theirs, ours = np.median(np.array(runs, dtype=float), axis=0)
    print(f"libpysal, esda and spreg: {theirs:.2f} s")
    print(f"pysal_ppp adds {ours:.3f} s, or {ours / theirs:.0%}")

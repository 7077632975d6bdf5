"""The training step beside an earlier release and beside SecretFlow SPU. `performance.py` runs it."""

import statistics
import subprocess
import sys
from pathlib import Path

from commands import ABY3ASYNC, DISTANT, bench, in_turns, json_of, print_header, print_row, release

HERE = Path(__file__).parent
SPU = "spu==0.9.5"
CELLS = [(64, 64), (128, 1024), (128, 4096), (256, 16_384)]
"""Of Table 1 in Hong et al. 2020."""


def spu_python():
    """SPU lives in an environment of its own, made on first use."""
    folder = HERE / ".spu"
    python = folder / "bin" / "python"
    if not (folder / "installed").exists():
        print(f"Installing {SPU} into {folder} ...", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        if subprocess.run([python, "-m", "pip", "install", "--quiet", SPU]).returncode:
            sys.exit(f"{SPU} could not be installed. It needs Python 3.11.")
        (folder / "installed").touch()
    return python


def speed_of(cell, product, kernels=None):
    result = bench(*cell, product=product)
    if kernels and result["kernels"] != kernels:
        sys.exit(f"the {kernels} kernels were not used; install the extra `fast`")
    return result["iterations_per_second"]


def steps(place):
    python, old = spu_python(), release("0.1.0", place.folder)
    plain = ["env", "ABY3ASYNC_KERNELS=numpy", *ABY3ASYNC]
    print_header(
        "batch × features", "Compiled", "numpy alone", "SPU", "Compiled, over SPU",
        "Compiled, over 0.1.0", "numpy alone, over 0.1.0", "On the distant link",
    )  # fmt: skip
    for cell in CELLS:
        before, compiled, alone = in_turns(
            lambda product, cell=cell: speed_of(cell, *product),
            [(old,), (ABY3ASYNC, "compiled"), (plain, "numpy")],
            5,
        )
        spu = json_of(python, HERE / "spu_steps.py", *cell)
        if not spu["relative_error"] < 0.05:
            sys.exit(f"SPU's weights are off by {spu['relative_error']:.1%}")
        distant = bench(*cell, "--delay-ms", DISTANT["delay_ms"], "--mbps", DISTANT["mbps"])
        gains = (
            sorted(new / old for new, old in zip(runs, before, strict=True)) for runs in (compiled, alone)
        )
        print_row(
            f"{cell[0]} × {cell[1]:,}",
            *(f"{statistics.median(runs):,.0f}" for runs in (compiled, alone)),
            f"{spu['iterations_per_second']:.0f}",
            f"{statistics.median(compiled) / spu['iterations_per_second']:.0f}",
            *(f"{statistics.median(each):.2f} ({each[0]:.2f} to {each[-1]:.2f})" for each in gains),
            f"{distant['iterations_per_second']:.1f}",
        )

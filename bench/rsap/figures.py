"""West and Wallin's Algorithm 3.1 on Ackley's function: checks the arrival shares, draws Figures 5 and 6."""
import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Sequence

import numpy as np
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[2]
LIBRARIES = ROOT / "build/lib/ergode"
SAMPLERS = {"metropolis": "Metropolis", "rsap": "RSAP"}
TOLERANCE = 0.05

# The share of chains that reach f <= 1 at delta = 0.01, from an independent implementation:
# dimension, steps, widths, then a row for each sampler.
REFERENCE = [
    (3, 500, [0.1, 0.2, 0.33, 0.5, 0.7, 1, 2, 4],
     [[.00, .00, .05, .34, .58, .48, .11, .01], [.29, .93, .99, .99, .99, .95, .58, .13]]),
    (10, 5000, [0.1, 0.2], [[.00, .00], [.95, .95]]),
]


def arrivals(dimension: int, delta: float, widths: Sequence[float], chains: int, steps: int) -> np.ndarray:
    """The share of chains that have arrived, by sampler, width and step."""
    def cell(sampler: str, width: float) -> np.ndarray:
        command = [ROOT / "build/bench/bench_rsap_arrivals", LIBRARIES / f"samplers/{sampler}.so", width,
                   chains, steps, ROOT / "pipelines/ackley.toml", f"parameters.point.theta.size={dimension}",
                   f"modules.test_function.delta={delta}"]
        printed = subprocess.check_output([str(word) for word in command],
                                          env={**os.environ, "ERGODE_PATH": str(LIBRARIES / "modules")})
        return np.array(printed.split(), dtype=float)

    with ThreadPoolExecutor(int(os.environ.get("JOBS", len(os.sched_getaffinity(0))))) as pool:
        cells = [[pool.submit(cell, sampler, width) for width in widths] for sampler in SAMPLERS]
        return np.array([[job.result() for job in row] for row in cells])


def check_table(chains: int) -> float:
    """Prints the shares beside the reference, and returns the largest difference."""
    worst = 0.0
    for dimension, steps, widths, expected in REFERENCE:
        shares = arrivals(dimension, 0.01, widths, chains, steps)[:, :, -1]
        print(f"{f'M = {dimension}, {steps} steps, width':28}" + "".join(f"{width:7}" for width in widths))
        for name, found, reference in zip(SAMPLERS.values(), shares, expected):
            print(f"  {name:26}" + "".join(f"{share:7.3f}" for share in found))
            print(f"  {'  reference':26}" + "".join(f"{share:7.2f}" for share in reference))
        worst = max(worst, abs(shares - expected).max())
    return worst


def draw(file: Path, dimension: int, deltas: Sequence[float], widths: np.ndarray, steps: int) -> None:
    figure = Figure(figsize=(13, 3.4 * len(deltas) + 0.4), layout="constrained")
    figure.suptitle(f"Share of 500 chains that have reached f ≤ 1 on Ackley's function, M = {dimension}")
    for row, delta in zip(figure.subplots(len(deltas), 3, squeeze=False), deltas):
        plain, adaptive = arrivals(dimension, delta, list(widths), 500, steps)
        panels = [("Metropolis", plain, "viridis", 0), ("RSAP", adaptive, "viridis", 0),
                  ("RSAP − Metropolis", adaptive - plain, "RdBu_r", -1)]
        for axes, (title, shares, colours, lowest) in zip(row, panels):
            mesh = axes.pcolormesh(widths, np.arange(1, steps + 1), shares.T, cmap=colours, vmin=lowest,
                                   vmax=1, shading="nearest")
            axes.set(title=f"{title}, Δ = {delta}", xlabel="width", ylabel="step")
            figure.colorbar(mesh, ax=axes)
    figure.savefig(file, dpi=90)
    print(f"wrote {file}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "output/bench_rsap", help="the figures' folder")
    parser.add_argument("--chains", type=int, default=4000, help="for each cell of the table")
    arguments = parser.parse_args()
    worst = check_table(arguments.chains)
    print(f"The largest difference is {worst:.3f}: {'over' if worst > TOLERANCE else 'within'} {TOLERANCE}.")
    arguments.output.mkdir(parents=True, exist_ok=True)
    draw(arguments.output / "figure_5.png", 3, [0.01, 1, 2], np.linspace(0.1, 3.9, 20), 500)
    # The paper's caption gives 500 steps, in which neither sampler arrives.
    draw(arguments.output / "figure_6.png", 10, [0.01], np.linspace(0.05, 0.6, 12), 5000)
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())

"""Compares thinned MALTS draws with exact ones from rejection sampling, on the wasting-disease model."""
import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from evidence import ERGODE, ROOT


def sample(sampler: str, seed: int, folder: Path) -> tuple[Any, Any]:
    """The summary, and every draw of the sampled parameters."""
    subprocess.run([ERGODE, "run", str(ROOT / "pipelines/wasting_disease.toml"), "--sampler", sampler,
                    "--seed", str(seed), "--output", str(folder), "--workers", "1", "--quiet"],
                   check=True, stdout=subprocess.DEVNULL)
    summary = json.loads((folder / "summary.json").read_text())
    columns = [0, *range(2, 2 + len(summary["parameters"]))]
    rows = np.vstack([np.loadtxt(file, usecols=columns) for file in sorted(folder.glob("chain_*.txt"))])
    return summary, np.repeat(rows[:, 1:], rows[:, 0].astype(int), axis=0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    with tempfile.TemporaryDirectory() as folder:
        summary, chain = sample("malts", seed, Path(folder, "malts"))
        _, exact = sample("rejection", seed, Path(folder, "rejection"))
    # Two autocorrelation times apart, the draws are as good as independent.
    ess = min(parameter["ess_bulk"] for parameter in summary["parameters"].values())
    thinned = chain[::math.ceil(2 * len(chain) / ess)]
    p_values = [stats.ks_2samp(thinned[:, i], exact[:, i]).pvalue for i in range(exact.shape[1])]
    print(f"Kolmogorov-Smirnov p-values, {len(thinned)} MALTS draws against {len(exact)} exact ones:")
    for name, p_value in zip(summary["parameters"], p_values):
        print(f"  {name}: {p_value:.2f}")
    return 0 if min(p_values) > 0.01 / len(p_values) else 1


if __name__ == "__main__":
    sys.exit(main())

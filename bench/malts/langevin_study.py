"""Compares the random walk, MALA and MALTS on the targets of Mehl's paper."""
import argparse
import sys
from typing import Any, Iterator

import numpy as np
from scipy.stats import kstwobign, ks_2samp

from running import Run, run, table_head, table_row

SAMPLERS = ["metropolis", "mala", "malts"]
Settings = dict[str, Any]


def targets(sizes: list[int], correlations: list[float]) -> Iterator[tuple[str, str, Settings]]:
    for size in sizes:
        sized = {"parameters.normal.x.size": size}
        if size <= 36:
            yield f"truncated, d = {size}", "truncated_normal", sized
        for rho in correlations:
            correlated = sized | {"modules.equicorrelated_normal.rho": rho}
            yield f"ρ = {rho}, d = {size}", "equicorrelated_normal", correlated


def untuned(variance: float) -> dict[str, Settings]:
    """The paper's samplers: no warm-up, and one step size as both proposal variance and drift."""
    step = variance ** 0.5
    malts = {"width": 1, "step_size": step, "k": variance, "direction": "raw", "cap_drift": False,
             "start_near_peak": False}
    options: dict[str, Settings] = {
        "metropolis": {"adaptation": "none", "width": step, "oversample": 1},
        "mala": {"metric": "fixed", "width": 1, "step_size": step, "cap_drift": False, "bounds": "reject"},
        "malts": malts,
    }
    return {name: {"run.sampler": name} | {f"samplers.{name}.{key}": value
                                           for key, value in (own | {"warmup": 0}).items()}
            for name, own in options.items()}


def scale_reduction(draws: np.ndarray) -> float:
    """Gelman and Rubin's, the worst over parameters. `draws` is chain by step by parameter."""
    steps = draws.shape[1]
    within = np.maximum(draws.var(axis=1, ddof=1).mean(axis=0), 1e-300)
    return float(np.sqrt((steps - 1) / steps + draws.mean(axis=1).var(axis=0, ddof=1) / within).max())


def reductions(draws: np.ndarray, iterations: int) -> tuple[float, float]:
    """Of means and of variances, over the second half of the first `iterations`."""
    kept = draws[:, iterations // 2:iterations]
    return scale_reduction(kept), scale_reduction((kept - kept.mean(axis=(0, 1))) ** 2)


def acceptance(result: Run) -> float:
    """Over the second half of the chains."""
    return float(np.mean([np.diff(chain[len(chain) // 2:, 0]) != 0 for chain in result.chains]))


def as_in_the_paper(sizes: list[int], correlations: list[float], iterations: int) -> None:
    marks = [iterations // 100, iterations // 10, iterations]
    table_head("Untuned, 5 chains from random starts. R̂ is of the means / of the variances of the first two "
               "parameters.\nThe last column is when both stay below 1.2.", "Target", "Step", "Sampler",
               "Acceptance", *(f"R̂ at {mark:,}" for mark in marks), "µs a step", "Steps, ms")
    for name, pipeline, settings in targets(sizes, correlations):
        variance = 1e-5 if pipeline == "truncated_normal" else 1e-2
        common = settings | {"run.chains": 5, "run.start": "prior", "stop.draws": iterations}
        if pipeline != "truncated_normal":
            common |= {"parameters.normal.x.min": -6, "parameters.normal.x.max": 6}
        for sampler, options in untuned(variance).items():
            result = run(pipeline, common | options, columns=2)
            draws = np.array(result.chains)
            grid = np.geomspace(20, iterations, 60).astype(int)
            late = [k for k, count in enumerate(grid) if not max(reductions(draws, count)) < 1.2]
            first = late[-1] + 1 if late else 0
            step_time = result.seconds / (5 * iterations)
            arrival = "never"
            if first < len(grid):
                arrival = f"{grid[first]:,}, {1e3 * step_time * grid[first]:.1f}"
            shown = [" / ".join(f"{r:.2f}" if r < 100 else ">100" for r in reductions(draws, mark))
                     for mark in marks]
            table_row(name, f"{variance:g}", sampler, f"{acceptance(result):.3f}", *shown,
                      f"{1e6 * step_time:.1f}", arrival)


def self_tuned(name: str, pipeline: str, settings: Settings, sampler: str, columns: int = 0) -> Run:
    result = run(pipeline, settings | {"run.sampler": sampler}, columns)
    ess = min(result.least("ess_bulk"), result.least("ess_tail"))
    table_row(name, sampler, f"{result.summary['acceptance'] or 0:.2f}", f"{result.summary['evaluations']:,}",
              f"{result.seconds:.2f}",
              f"{ess:,.0f}" + ("" if result.summary["converged"] else ", not converged"))
    return result


def against_reference(malts: Run) -> bool:
    """A random walk is the reference: it shares neither gradients nor warm-up with MALTS."""
    long_walk = {"run.sampler": "metropolis", "stop.ess": 4000, "run.seed": 2}
    reference = run("wasting_disease", long_walk, columns=6)
    table_head("MALTS against a long random walk on the disease model. The Kolmogorov-Smirnov p-value allows "
               "for both ESS.", "Parameter", "MALTS", "Reference", "Distance", "p")
    agree = malts.summary["converged"] and reference.summary["converged"]
    for k, name in enumerate(malts.summary["parameters"]):
        both = [result.summary["parameters"][name] for result in (malts, reference)]
        distance = ks_2samp(*(np.concatenate(result.chains)[:, k] for result in (malts, reference)),
                            method="asymp").statistic
        p = kstwobign.sf(distance / np.sqrt(sum(1 / one["ess_bulk"] for one in both)))
        agree = agree and p > 0.001
        table_row(name, *(f"{one['mean']:.4f} ± {one['sd']:.4f}" for one in both), f"{distance:.4f}",
                  f"{p:.2f}")
    print("\nThey agree." if agree else "\nTHEY DISAGREE, or a run did not converge.")
    return bool(agree)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true",
                        help="all the paper's correlations, up to 300 dimensions, and its 80,000 iterations")
    full = parser.parse_args().full
    sizes, correlations = ([2, 6, 12, 36, 300], [0.879, 0.970, 0.992]) if full else ([2, 36], [0.879, 0.992])
    as_in_the_paper(sizes, correlations, 80_000 if full else 20_000)
    table_head("Self-tuned, until the default stop rule is met, warm-up included.", "Target", "Sampler",
               "Acceptance", "Evaluations", "Seconds", "Least ESS")
    budget = {"stop.max_evaluations": 5_000_000 if full else 2_000_000}
    for name, pipeline, settings in targets(sizes, correlations[-1:]):
        for sampler in SAMPLERS:
            self_tuned(name, pipeline, settings | budget, sampler)
    for sampler in ("metropolis", "mala", "nuts"):
        self_tuned("disease model", "wasting_disease", {}, sampler)
    return 0 if against_reference(self_tuned("disease model", "wasting_disease", {}, "malts", 6)) else 1


if __name__ == "__main__":
    sys.exit(main())

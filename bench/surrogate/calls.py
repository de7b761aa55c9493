"""Counts the likelihood calls that samplers need to meet the default stop rule, and checks their answers."""
import argparse
import json
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from problems import PROBLEMS, REFERENCES, Moments, true_moments
from running import Run, run, table_head, table_row

EVERY_SAMPLER = ["surrogate_hmc", "metropolis", "rsap", "ensemble", "tempering", "kmc_lite", "kmc_finite",
                 "gambling_hmc", "nuts", "hmc", "mala", "malts", "tempered_langevin", "nested"]


def sample(name: str, sampler: str, seed: int, settings: dict[str, Any]) -> Run:
    return run(None, PROBLEMS[name].pipeline() | {"run.sampler": sampler, "run.seed": seed} | settings)


def pooled_moments(runs: list[Run]) -> Moments:
    mean, sd = (np.array([[one[what] for one in result.summary["parameters"].values()] for result in runs])
                for what in ("mean", "sd"))
    return mean.mean(0), np.sqrt((sd**2).mean(0) + mean.var(0))


def score(name: str, sampler: str, runs: list[Run]) -> None:
    calls = [result.summary["evaluations"] for result in runs]
    converged = [result for result in runs if result.summary["converged"]]
    errors = ["", ""]
    if converged:
        (mean, sd), (true_mean, true_sd) = pooled_moments(converged), true_moments(name)
        errors = [f"{abs((mean - true_mean) / true_sd).max():.3f}", f"{abs(sd / true_sd - 1).max():.3f}"]
    fell_back = sum(result.summary.get("diagnostics", {}).get("fell_back", False) for result in runs)
    table_row(name, sampler, f"{np.median(calls):,.0f}", f"{max(calls):,}", *errors,
              f"{1e3 * sum(result.seconds for result in runs) / sum(calls):.3f}",
              f"{len(converged)}/{len(runs)}", fell_back)


def write_references() -> None:
    references = {}
    for name in (name for name, problem in PROBLEMS.items() if not problem.truth):
        mean, sd = pooled_moments([sample(name, "metropolis", 1000, {"stop.ess": 5000})])
        references[name] = {"mean": [float(f"{x:.5g}") for x in mean],
                            "sd": [float(f"{x:.4g}") for x in sd]}
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(moments)}" for name, moments in references.items())
    REFERENCES.write_text(f"{{\n{lines}\n}}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS), metavar="NAME")
    parser.add_argument("--samplers", nargs="+", default=["surrogate_hmc", "metropolis"], metavar="NAME",
                        help="or 'all'")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--budget", type=int, default=2_000_000, help="the most calls of one run")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at once")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for ergode run")
    parser.add_argument("--write-references", action="store_true",
                        help="find the moments that have no closed form, by long Metropolis runs")
    arguments = parser.parse_args()
    if arguments.write_references:
        return write_references()
    settings = {"stop.max_evaluations": arguments.budget} | dict(one.split("=", 1) for one in arguments.set)
    samplers = EVERY_SAMPLER if arguments.samplers == ["all"] else arguments.samplers
    table_head("Calls until the default stop rule is met. The errors are the worst over the parameters, with "
               "the converged runs pooled.", "Problem", "Sampler", "Median", "Most", "Mean error, in sd",
               "Width error", "CPU ms a call", "Converged", "Fell back")
    with ThreadPoolExecutor(arguments.jobs) as pool:
        started = {(name, sampler): [pool.submit(sample, name, sampler, seed + 1, settings)
                                     for seed in range(arguments.seeds)]
                   for name in arguments.problems for sampler in samplers}
        for (name, sampler), runs in started.items():
            score(name, sampler, [one.result() for one in runs])


if __name__ == "__main__":
    main()

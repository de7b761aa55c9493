"""Whole runs of `metropolis`: a 10-d normal beside an inlined loop, and the DESI fit beside emcee."""
import json
import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, NamedTuple

import emcee
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
INLINED_WALK = ROOT / "build/bench/bench_inlined_walk"
NORMAL = """
pipeline.modules = ["normal"]
parameters.point.x = { size = 10, min = -10, max = 10, start = 0.5 }
modules.normal.keys = ["point.x"]
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    evaluations: int


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_ergode(pipeline: Path, sampler: str, seed: int, *flags: str) -> Run:
    with tempfile.TemporaryDirectory() as output:
        began, used = time.perf_counter(), children_cpu_seconds()
        subprocess.run([ROOT / "build/bin/ergode", "run", pipeline, "--sampler", sampler, "--quiet",
                        "--seed", str(seed), "--output", output, *flags], check=True, stdout=subprocess.PIPE)
        seconds = time.perf_counter() - began
        summary = json.loads(Path(output, "summary.json").read_text())
        return Run(seconds, children_cpu_seconds() - used, summary["evaluations"])


def time_normal() -> None:
    """The two take turns, and the fastest of each counts, since the machine's speed drifts."""
    for steps in (2_000_000, 10_000_000):
        floors, times = [], []
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as pipeline:
            print(NORMAL, f"stop.draws = {steps // 4}", file=pipeline, flush=True)
            for seed in range(1, 6):
                floors.append(float(subprocess.check_output(INLINED_WALK).split()[0]))
                run = run_ergode(Path(pipeline.name), "metropolis", seed, "--workers", "1")
                times.append(1e9 * run.cpu_seconds / run.evaluations)
        step, floor = min(times), min(floors)
        print(f"10-d normal, {steps:,} steps, output and statistics included: {step:.0f} ns of CPU per step")
        print(f"  an inlined loop: {floor:.0f} ns; ratio {step / floor:.1f}, target at most 5")


def desi_posterior() -> Callable[[np.ndarray], float]:
    """The same fit in numpy, with the distance integrals on a fixed Gauss-Legendre grid."""
    lines = (ROOT / "pipelines/data/desi_dr2.txt").read_text().splitlines()
    rows = [line.split() for line in lines if line[:1].isdigit()]
    kind = np.array([row[1][:2] for row in rows])
    z, value, error, correlation = np.array([[row[0], *row[2:]] for row in rows], dtype=float).T
    same_redshift = np.where(z[:, None] == z, correlation, 0)
    np.fill_diagonal(same_redshift, 1)
    precision = np.linalg.inv(same_redshift * np.outer(error, error))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    cubes = (1 + np.outer(z, nodes + 1) / 2) ** 3
    is_m, is_h = kind == "DM", kind == "DH"

    def log_posterior(x: np.ndarray) -> float:
        omega_m, rdh = x
        if not (0.01 < omega_m < 0.99 and 10 < rdh < 1000):
            return -np.inf
        comoving = z / 2 * ((omega_m * cubes + 1 - omega_m) ** -0.5 @ weights)
        hubble = (omega_m * (1 + z) ** 3 + 1 - omega_m) ** -0.5
        distance = np.where(is_m, comoving, np.where(is_h, hubble, np.cbrt(z * comoving**2 * hubble)))
        residual = distance * 2997.92458 / rdh - value
        return -0.5 * residual @ precision @ residual

    return log_posterior


def emcee_seconds() -> float:
    """To an ESS of 1,000 after 100 steps of burn-in. Starting Python and judging convergence are free."""
    walkers, steps, burn = 16, 4000, 100
    np.random.seed(1)
    sampler = emcee.EnsembleSampler(walkers, 2, desi_posterior())
    began = time.process_time()
    sampler.run_mcmc([0.3, 100] + [0.003, 1] * np.random.normal(size=(walkers, 2)), steps)
    per_step = (time.process_time() - began) / steps
    omega_m = sampler.get_chain(discard=burn)[:, :, 0].mean()
    assert abs(omega_m - 0.2978) < 0.002, f"the numpy version gives omega_m = {omega_m}"
    return per_step * (burn + 1000 * sampler.get_autocorr_time(discard=burn).max() / walkers)


def time_desi() -> None:
    peer = emcee_seconds()
    print(f"DESI to ESS 1,000: emcee {emcee.__version__} takes {peer:.2f} s")
    for sampler in ("auto", "metropolis"):
        runs = [run_ergode(ROOT / "pipelines/desi_bao.toml", sampler, seed) for seed in range(1, 12)]
        seconds, cpu_seconds, evaluations = (statistics.median(column) for column in zip(*runs))
        print(f"  {sampler}, the whole process, median of 11 seeds: {1e3 * seconds:.0f} ms "
              f"({1e3 * cpu_seconds:.0f} ms of CPU), {evaluations:,} evaluations; target at most 100 ms")
        print(f"    {peer / seconds:.0f} times faster; target at least 50")


if __name__ == "__main__":
    time_normal()
    time_desi()

"""Runs nested sampling over many seeds on problems of known evidence, and reports bias, scatter and cost."""
import argparse
import json
import math
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
ERGODE = os.environ.get("ERGODE", str(ROOT / "build/bin/ergode"))


@dataclass
class Problem:
    pipeline: str
    log_evidence: float
    modes: int
    settings: tuple[str, ...] = ()


def shells(dimension: int, radius: float = 2, width: float = 0.1) -> Problem:
    """A shell's integral is the unit sphere's area times a moment of its radial profile."""
    power = dimension - 1
    moment = sum(math.comb(power, k) * radius ** (power - k) * width ** k * math.prod(range(1, k, 2))
                 for k in range(0, dimension, 2))
    area = 2 * math.pi ** (dimension / 2) / math.gamma(dimension / 2)
    return Problem("gaussian_shells.toml", math.log(2 * area * moment / 12 ** dimension), 2,
                   (f"parameters.shells.x.size={dimension}",))


PROBLEMS = {
    "egg_box": Problem("egg_box.toml", 235.856, 18),  # this and the next by quadrature
    "desi_bao": Problem("desi_bao.toml", -16.20, 1),
    **{f"shells_{dimension}": shells(dimension) for dimension in (2, 5, 10, 20)},
}


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(problem: Problem, seed: int, settings: list[str]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        command = [ERGODE, "run", str(ROOT / "pipelines" / problem.pipeline), "--sampler", "nested",
                   "--quiet", "--workers", "1", "--seed", str(seed), "--output", f"{folder}/out"]
        for setting in (*problem.settings, *settings):
            command += ["--set", setting]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode != 0:
            sys.exit(f"{' '.join(command)}\n{done.stderr}")
        return json.loads(Path(folder, "out/summary.json").read_text())


def measure(name: str, seeds: int, settings: list[str]) -> bool:
    """Prints one row, and says whether the mean pull is within three standard errors of zero."""
    problem, began = PROBLEMS[name], cpu_seconds()
    runs = [run(problem, seed, settings) for seed in range(1, seeds + 1)]
    seconds = (cpu_seconds() - began) / seeds
    found = [each["log_evidence"] for each in runs]
    error = statistics.mean(z["error"] for z in found)
    pulls = [(z["value"] - problem.log_evidence) / z["error"] for z in found]
    counted = sum(each["diagnostics"]["mode_count"] == problem.modes for each in runs)
    print(f"| {name} | {problem.log_evidence:.3f} | {error:.3f} | {statistics.mean(pulls):+.2f} "
          f"| {statistics.stdev(pulls):.2f} | {counted}/{seeds} "
          f"| {statistics.mean(each['evaluations'] for each in runs):,.0f} | {seconds:.2f} |", flush=True)
    return bool(abs(statistics.mean(pulls)) < 3 / math.sqrt(seeds))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", help=f"of {', '.join(PROBLEMS)}; default: all")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for ergode run")
    arguments = parser.parse_args()
    if arguments.seeds < 2 or not set(arguments.problems) <= set(PROBLEMS):
        parser.error(f"give at least 2 seeds, and problems among {', '.join(PROBLEMS)}")
    print("| Problem | True ln Z | Error | Mean pull | Scatter | Modes right | Evaluations | CPU seconds |")
    print("|---" * 8 + "|")
    unbiased = [measure(name, arguments.seeds, arguments.set) for name in arguments.problems or PROBLEMS]
    return 0 if all(unbiased) else 1


if __name__ == "__main__":
    sys.exit(main())

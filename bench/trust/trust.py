"""Runs the samplers, untuned, on generated problems. Counts the runs that are right, doubted and wrong."""
import argparse
import collections
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterable, Optional

import numpy as np

from generator import DIMENSIONS, FEATURES, Answer, Problem
from running import ERGODE, ROOT, table_head, table_row

SAMPLERS = ["metropolis", "rsap", "ensemble", "tempering", "nuts", "hmc", "mala", "malts",
            "tempered_langevin", "surrogate_hmc", "kmc_lite", "kmc_finite", "gambling_hmc", "nested", "grid",
            "rejection"]
SHARES_PROBLEMS = {"surrogate_hmc": "emulator"}  # so that the two can be compared
MOST_DIMENSIONS = {"grid": 3, "rejection": 3}
# A run that spends its budget of calls is doubted. It is smaller where a sampler's own work is large.
BUDGET = 500_000
BUDGETS = {"surrogate_hmc": 10_000, "emulator": 3_000, "kmc_lite": 200_000, "kmc_finite": 200_000}
MEAN_LIMIT, WIDTH_LIMIT, EVIDENCE_LIMIT = 0.2, 0.15, 4  # in sd, as a share, and in quoted errors
TRUTH_ERROR = 1e-7  # of ln Z
VERDICTS = ["Right", "Doubted", "Ended with an error", "Wrong: an unseen mode", "Wrong: other"]
RIGHT, DOUBTED, ERROR, UNSEEN_MODE, WRONG = VERDICTS


@dataclass
class Result:
    seed: int
    sampler: str
    features: list[str]
    verdict: str
    calls: int
    detail: str


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return repr(float(value)) if isinstance(value, float) else json.dumps(value)


def write_pipeline(problem: Problem, sampler: str, seed: int, folder: Path) -> Path:
    library = ROOT / "build/bench" / ("trust_gradient.so" if problem.has_gradient else "trust_black_box.so")
    options = {"library": str(library), "visits": str(folder / "visits")} | problem.options()
    keys = {"run.sampler": sampler, "run.seed": seed, "run.workers": 1, "run.output": str(folder / "out"),
            "run.start": "prior" if problem.start == "prior" else "values",
            "stop.max_evaluations": BUDGETS.get(sampler, BUDGET), "pipeline.modules": ["generated"]}
    keys |= {f"parameters.p.{name}": prior for name, prior in problem.parameters().items()}
    keys |= {f"modules.generated.{name}": value for name, value in options.items()}
    file = folder / "problem.toml"
    file.write_text("".join(f"{key} = {toml_value(value)}\n" for key, value in keys.items()))
    return file


def faults(summary: dict[str, Any], answer: Answer) -> list[str]:
    mean, sd = np.array([[one["mean"], one["sd"]] for one in summary["parameters"].values()], dtype=float).T
    found = [f"the mean of x{i} is off by {error:+.2f} sd"
             for i, error in enumerate((mean - answer.mean) / answer.sd) if not abs(error) <= MEAN_LIMIT]
    found += [f"the sd of x{i} is off by {error:+.0%}" for i, error in enumerate(sd / answer.sd - 1)
              if not abs(error) <= WIDTH_LIMIT]
    if evidence := summary.get("log_evidence"):
        error, quoted = evidence["value"] - answer.log_evidence, evidence["error"] or 0
        if not abs(error) <= EVIDENCE_LIMIT * quoted + TRUTH_ERROR + 2 * np.spacing(abs(answer.log_evidence)):
            found.append(f"ln Z is off by {error:+.3g}, with a quoted error of {quoted:.2g}")
    return found


def judge(problem: Problem, summary: dict[str, Any], folder: Path) -> tuple[str, str]:
    if not summary["converged"]:
        return DOUBTED, " | ".join(summary["warnings"])
    found = faults(summary, problem.answer(range(problem.modes)))
    if not found:
        return RIGHT, ""
    visits = folder / "visits"
    seen = sorted(set(map(int, visits.read_text().split()))) if visits.exists() else []
    if seen:
        excused = len(seen) < problem.modes and not faults(summary, problem.answer(seen))
    else:  # it never left a floor, and must at least say that this may be so
        excused = any("log_zero" in warning for warning in summary["warnings"])
    return UNSEEN_MODE if excused else WRONG, "; ".join(found)


def attempt(seed: int, sampler: str, keep: Optional[Path]) -> Result:
    problem = Problem(seed, MOST_DIMENSIONS.get(sampler, max(DIMENSIONS)))
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep.resolve() / f"{sampler}_{seed}" if keep else Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "visits").unlink(missing_ok=True)
        pipeline = write_pipeline(problem, sampler, seed, folder)
        done = subprocess.run([ERGODE, "run", pipeline, "--quiet", "--overwrite"],
                              capture_output=True, text=True)
        if done.returncode in (1, 2):  # it said why it cannot go on
            return Result(seed, sampler, sorted(problem.features), ERROR, 0, " ".join(done.stderr.split()))
        if done.returncode not in (0, 3):
            sys.exit(f"{sampler} on problem {seed} ended with status {done.returncode}:\n{done.stderr}")
        summary = json.loads((folder / "out/summary.json").read_text())
        verdict, detail = judge(problem, summary, folder)
        return Result(seed, sampler, sorted(problem.features), verdict, summary["evaluations"], detail)


def count(results: list[Result], heading: str, groups: Iterable[str],
          belongs: Callable[[Result, str], bool]) -> None:
    table_head(f"By {heading.lower()}", heading, "Runs", *VERDICTS, "Median calls when right")
    for group in [*groups, "All"]:
        members = [one for one in results if group == "All" or belongs(one, group)]
        verdicts = collections.Counter(one.verdict for one in members)
        calls = [one.calls for one in members if one.verdict == RIGHT]
        table_row(group, len(members), *(verdicts[verdict] for verdict in VERDICTS),
                  f"{np.median(calls):,.0f}" if calls else "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first problem")
    parser.add_argument("--problems", type=int, default=1024, help="how many; samplers take them in turn")
    parser.add_argument("--samplers", nargs="+", default=SAMPLERS, metavar="NAME")
    parser.add_argument("--only", nargs="+", metavar="SAMPLER:SEED", help="just these runs")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at once")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep each pipeline and its output")
    parser.add_argument("--doubts", action="store_true", help="list the doubted runs, beside the wrong ones")
    arguments = parser.parse_args()
    if arguments.only:
        runs = [(int(one.split(":")[1]), one.split(":")[0]) for one in arguments.only]
    else:
        seeds = range(arguments.first, arguments.first + arguments.problems)
        runs = [(seed, arguments.samplers[seed % len(arguments.samplers)]) for seed in seeds]
        if arguments.samplers is SAMPLERS:
            runs += [(seed, SHARES_PROBLEMS[sampler]) for seed, sampler in runs if sampler in SHARES_PROBLEMS]
    results = []
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for result in pool.map(lambda run: attempt(run[0], run[1], arguments.keep), runs):
            results.append(result)
            if result.verdict in (UNSEEN_MODE, WRONG) or (arguments.doubts and result.verdict != RIGHT):
                print(f"{result.sampler}:{result.seed} ({', '.join(result.features)}). {result.verdict}: "
                      f"{result.detail}", flush=True)
    samplers = dict.fromkeys(sampler for _, sampler in runs)
    count(results, "Sampler", samplers, lambda one, name: one.sampler == name)
    count(results, "Feature", FEATURES, lambda one, name: name in one.features)
    return 1 if any(result.verdict == WRONG for result in results) else 0


if __name__ == "__main__":
    sys.exit(main())

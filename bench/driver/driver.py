"""The driver's own costs: executors, modules, growth with size, and memory. Name parts to run only those."""
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable, NamedTuple

BUILD = Path(__file__).resolve().parents[2] / "build"
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1",
          "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", "-n"]
Settings = dict[str, Any]


class Run(NamedTuple):
    seconds: float  # as the run reports them, so without MPI's start
    evaluations: int
    megabytes: float

    @property
    def each(self) -> float:
        return self.seconds / self.evaluations


def relay(modules: int = 1, work: int = 0) -> Settings:
    """Passes one parameter along a line of modules, to a normal likelihood."""
    keys = ["x.a"] + [f"relay.v{i}" for i in range(1, modules)]
    settings: Settings = {"pipeline.modules": [f"m{i}" for i in range(modules)],
                          "parameters.x.a.min": -9, "parameters.x.a.max": 9, "modules.m0.work": work}
    for i, key in enumerate(keys):
        settings |= {f"modules.m{i}.library": str(BUILD / "bench/busy.so"), f"modules.m{i}.from": key}
        if i + 1 < modules:
            settings[f"modules.m{i}.to"] = keys[i + 1]
    return settings


def run_once(settings: Settings, executor: str, workers: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        settings = {"run.sampler": "metropolis", "run.seed": 1, "run.output": f"{folder}/out",
                    "run.workers": workers, "run.parallel": executor, **settings}
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in settings.items()]
        Path(folder, "p.toml").write_text("".join(lines))
        launcher = [*MPIRUN, str(workers)] if executor == "mpi" else []
        process = subprocess.Popen([*launcher, BUILD / "bin/ergode", "run", f"{folder}/p.toml", "--quiet"],
                                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        peak = 0.0
        # The kernel's own figure for a child would include this interpreter, from before the exec.
        while process.poll() is None:
            try:
                process.wait(0.2)
            except subprocess.TimeoutExpired:
                status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()
                peak = max(peak, int(status[0]) / 1024 if status else 0)
        if process.returncode != 0:
            sys.exit(f"status {process.returncode} from {settings}")
        summary = json.loads(Path(folder, "out/summary.json").read_text())
        return Run(summary["seconds"], summary["evaluations"], peak)


def run(settings: Settings, executor: str = "threads", workers: int = 1, repeats: int = 3) -> Run:
    return min(run_once(settings, executor, workers) for _ in range(repeats))


def executors() -> None:
    slow = relay(work=round(1e-3 / run(relay(work=10**6) | {"stop.draws": 10}, repeats=1).each * 10**6))
    for executor in ["threads", "processes"] + ["mpi"] * (BUILD / "lib/ergode/mpi.so").exists():
        one, two = (run(slow | {"stop.draws": 800}, executor, workers, repeats=2) for workers in (1, 2))
        print(f"{executor}: with a {1e3 * one.each:.2f} ms likelihood two workers give "
              f"{one.seconds / two.seconds:.2f} times one; target 1.9")
    fast = relay() | {"stop.draws": 30000}
    local = run(fast).each
    print(f"a round trip to a worker: {1e6 * (run(fast, 'processes').each - local):.1f} us; target 20")
    print(f"  with two workers at once: {1e6 * (2 * run(fast, 'processes', 2).each - local):.1f} us")


def modules() -> None:
    short, long = (run(relay(count) | {"stop.draws": 100000}) for count in (1, 101))
    print(f"each further trivial module: {1e9 * (long.each - short.each) / 100:.1f} ns; target 20")


def growth() -> None:
    with tempfile.TemporaryDirectory() as folder:
        def rows(count: int) -> Settings:
            table = Path(folder, f"{count}.txt")
            table.write_text("x y\n" + "".join(f"{i % 101 / 50 - 1} {i % 3 % 2}\n" for i in range(count)))
            return {"pipeline.modules": ["fit"], "modules.fit.library": "logistic_regression",
                    "modules.fit.data": str(table), "modules.fit.keys": ["r.beta"],
                    "parameters.r.beta.size": 2, "parameters.r.beta.min": -5, "parameters.r.beta.max": 5,
                    "stop.draws": 200, "samplers.metropolis.warmup": 50}

        cases: dict[str, Callable[[int], Settings]] = {
            "steps": lambda n: relay() | {"stop.draws": 100000 * n},
            "table rows": lambda n: rows(10000 * n),
            "chains": lambda n: relay() | {"stop.draws": 10000, "run.chains": 40 * n}}
        for name, case in cases.items():
            ratio = run(case(10)).seconds / run(case(1)).seconds
            print(f"ten times the {name}: {ratio:.1f} times the time; target 12")


def memory() -> None:
    # Wide proposals are mostly rejected, which keeps the files small.
    wide = relay() | {"samplers.metropolis.adaptation": "none", "samplers.metropolis.width": 30}
    small, large = (run(wide | {"stop.draws": steps // 4}, repeats=1).megabytes for steps in (10**7, 10**8))
    print(f"peak memory: {small:.1f} MB after 10^7 steps and {large:.1f} MB after 10^8; target within 10%")


def scaling() -> None:
    """A model from measured costs: rank 0 handles each message in turn, and rounds end in a wait."""
    fast = relay() | {"stop.draws": 10000, "run.chains": 2}
    message = 2 * run(fast, "mpi", 2).each
    batches = relay() | {"run.sampler": "ensemble", "samplers.ensemble.walkers": 64, "stop.draws": 2000}
    own = run(batches).each
    print(f"measured: an MPI round trip {1e6 * message:.1f} us; a batch's point on rank 0 {1e6 * own:.2f} us")
    print("modelled efficiency, for calls whose times scatter by 10%:")
    print("| Call | Ranks | One chain a rank, rounds of 100 steps | Batches of 4 points a rank |")
    print("|---|---|---|---|")
    for call in (1e-4, 1e-3, 1e-2, 1.0):
        for ranks, slowest in ((64, 2.34), (1024, 3.25)):  # the expected highest of so many unit normals
            ceiling = call / (ranks * (message + own))
            chains = call / (call * (1 + 0.1 * slowest / 100**0.5) + message)
            batch = call / (call * (1 + 0.1 * slowest / 4**0.5) + message + ranks * own)
            print(f"| {1e3 * call:g} ms | {ranks} | {min(chains, ceiling):.0%} | {min(batch, ceiling):.0%} |")


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    parts = {part.__name__: part for part in (executors, modules, growth, memory, scaling)}
    for part_name in sys.argv[1:] or parts:
        parts[part_name]()

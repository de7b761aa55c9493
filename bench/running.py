"""Runs the program for a benchmark, and reads what it wrote."""
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
ERGODE = Path(os.environ.get("ERGODE", ROOT / "build/bin/ergode"))


@dataclass
class Run:
    summary: dict[str, Any]
    seconds: float  # of processor time, for the whole process
    megabytes: float  # at the peak
    chains: list[np.ndarray]  # draw by parameter, with repeats written out

    def least(self, statistic: str) -> float:
        return min(parameter[statistic] or 0 for parameter in self.summary["parameters"].values())


def run(pipeline: Optional[str], settings: dict[str, Any], columns: int = 0) -> Run:
    """Runs a shipped pipeline, or the settings alone, on one worker. Reads the first `columns` parameters of
    its chains."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as errors:
        output = Path(scratch) / "out"
        file = ROOT / "pipelines" / f"{pipeline}.toml" if pipeline else Path(scratch, "empty.toml")
        if not pipeline:
            file.touch()
        command = [str(ERGODE), "run", str(file), "--output", str(output), "--workers", "1", "--quiet"]
        for key, value in settings.items():
            command += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            errors.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()}")
        chains = sorted(output.glob("chain_*.txt")) if columns else []
        tables = [np.loadtxt(chain, usecols=range(2 + columns), ndmin=2) for chain in chains]
        return Run(json.loads((output / "summary.json").read_text()), usage.ru_utime + usage.ru_stime,
                   usage.ru_maxrss / 1024, [np.repeat(t[:, 2:], t[:, 0].astype(int), axis=0) for t in tables])


def table_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table_head(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    table_row(*cells)
    print("|" + "---|" * len(cells))

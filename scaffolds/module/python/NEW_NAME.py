"""Fits a straight line to a table of x, y and error, through the CosmoSIS interface."""
from pathlib import Path

import numpy as np
from cosmosis.datablock import DataBlock, names, option_section


def setup(options: DataBlock) -> np.ndarray:
    """Once, before sampling. What it returns is passed to `execute`."""
    lines = (Path(__file__).parent / options[option_section, "data"]).read_text("utf-8-sig").splitlines()
    header, *rows = [line for line in lines if line.strip() and not line.startswith("#")]
    columns = [header.split().index(name) for name in ("x", "y", "error")]
    return np.loadtxt(rows, usecols=columns, unpack=True, ndmin=2)


def execute(block: DataBlock, table: np.ndarray) -> int:
    """At each point. An exception, or a status other than 0, is a failure."""
    x, y, error = table
    model = block["line", "slope"] * x + block["line", "intercept"]
    block[names.likelihoods, "NEW_NAME_like"] = -0.5 * np.sum(((y - model) / error) ** 2)
    return 0

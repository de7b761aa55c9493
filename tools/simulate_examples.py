"""Writes the simulated tables under pipelines/data: the disease survey and the logistic regression."""
from pathlib import Path
from typing import Iterable

import numpy as np

DATA = Path(__file__).resolve().parent.parent / "pipelines" / "data"
CREDIT = "# SIMULATED by tools/simulate_examples.py"


def write(name: str, note: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    lines = [f"{CREDIT}: {note}", header, *(",".join(map(str, row)) for row in rows)]
    (DATA / name).write_text("\n".join(lines) + "\n")


def wasting_disease() -> None:
    """The parameters are the posterior means in Table 1 of Mehl's MALTS paper. The map is invented."""
    alpha, delta, gamma = 0.1227, 0.1524, 0.0085
    starts = {4: 0.0192, 5: 0.0034, 10: 0.0358}
    height, width, years, tested = 4, 3, 27, 20
    areas = range(1, height * width + 1)
    pairs = [(a, a + 1) for a in areas if a % width] + [(a, a + width) for a in areas if a + width in areas]

    mixing = np.zeros((len(areas), len(areas)))
    for a, b in pairs:
        mixing[a - 1, b - 1] = mixing[b - 1, a - 1] = gamma
    mixing += np.diag(1 - mixing.sum(axis=1))
    random = np.random.default_rng(1)
    p = np.array([starts.get(area, 0) for area in areas])
    counts = []
    for year in range(1, years + 1):
        p = alpha * (delta - p) * p * (1 - p) + mixing @ p
        counts += [(area, year, tested, random.binomial(tested, p[area - 1])) for area in areas]

    write("wasting_areas.csv", f"a grid of {height} by {width} areas", "area,infected",
          ((area, int(area in starts)) for area in areas))
    write("wasting_neighbours.csv", "areas that share a side", "area,neighbour", sorted(pairs))
    write("wasting_counts.csv", "no real animals", "area,year,tested,positive", counts)


def logistic_regression() -> None:
    """Neighbouring predictors have a correlation of 0.7."""
    coefficients = np.array([-0.5, 1, -1, 0.5, 0, 0, 0.75, -0.25, 0, 0.5])
    rows, size = 300, len(coefficients) - 1
    random = np.random.default_rng(2)
    covariance = 0.7 ** abs(np.subtract.outer(np.arange(size), np.arange(size)))
    x = (random.standard_normal((rows, size)) @ np.linalg.cholesky(covariance).T).round(2)
    y = random.random(rows) < 1 / (1 + np.exp(-coefficients[0] - x @ coefficients[1:]))
    write("logistic.csv", "coefficients " + " ".join(f"{value:g}" for value in coefficients),
          ",".join([*(f"x{k + 1}" for k in range(size)), "y"]),
          ([*row, int(outcome)] for row, outcome in zip(x, y)))


if __name__ == "__main__":
    wasting_disease()
    logistic_regression()

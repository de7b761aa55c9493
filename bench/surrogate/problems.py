"""The benchmark's problems: their priors, rough starts and true moments."""
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np
from scipy import stats

from running import ROOT

REFERENCES = Path(__file__).with_name("references.json")
Moments = tuple[np.ndarray, np.ndarray]


@dataclass
class Problem:
    modules: dict[str, dict[str, Any]]
    priors: list[dict[str, Any]]
    truth: Optional[Callable[[], Moments]] = field(default=None)  # else from a long random walk
    inputs: Optional[list[str]] = None  # what the modules read, if they have no option `keys`

    def pipeline(self) -> dict[str, Any]:
        """A module without derivatives hands on each parameter, so that no sampler gets exact gradients."""
        inputs = self.inputs or [f"y.p{i}" for i in range(len(self.priors))]
        modules: dict[str, dict[str, Any]] = {
            f"hide{i}": {"library": str(ROOT / "build/bench/busy.so"), "from": f"x.p{i}", "to": key}
            for i, key in enumerate(inputs)}
        keys = {} if self.inputs else {"keys": inputs}
        modules |= {name: options | keys for name, options in self.modules.items()}
        tables = {f"modules.{name}": options for name, options in modules.items()}
        tables |= {f"parameters.x.p{i}": prior for i, prior in enumerate(self.priors)}
        return {"pipeline.modules": list(modules)} | {
            f"{table}.{key}": value for table, entries in tables.items() for key, value in entries.items()}


def box(low: float, start: float, high: float, **more: str) -> dict[str, Any]:
    return {"min": low, "start": start, "max": high, **more}


def black_box(name: str) -> dict[str, dict[str, Any]]:
    return {"black_box": {"problem": name}}


def centred(sd: Any) -> Callable[[], Moments]:
    return lambda: (np.zeros(len(sd)), np.array(sd, float))


def hierarchy(seen: np.ndarray, error: np.ndarray, mean_limit: float, spread_limit: float,
              standardised: bool) -> Moments:
    """By quadrature over the mean and the spread: given those, each effect is normal."""
    cells = (np.arange(600) + 0.5) / 600
    grid = np.meshgrid(mean_limit * (2 * cells - 1), spread_limit * cells)
    mean, spread = (axis.reshape(-1, 1) for axis in grid)
    total = error**2 + spread**2
    weight = np.exp(-0.5 * ((seen - mean) ** 2 / total + np.log(total)).sum(1))
    centre, variance = spread * (seen - mean) / total, error**2 / total
    if not standardised:
        centre, variance = mean + spread * centre, spread**2 * variance
    first = np.average(np.hstack([mean, spread, centre]), 0, weight)
    second = np.average(np.hstack([mean**2, spread**2, centre**2 + variance]), 0, weight)
    return first, np.sqrt(second - first**2)


def schools() -> Moments:
    effects, errors = np.array([[28, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]])
    return hierarchy(effects, errors, 60, 40, standardised=True)


def groups() -> Moments:
    j = np.arange(14)
    return hierarchy(2 * np.sin(3 * j), np.where(j % 2, 0.6, 0.4), 10, 10, standardised=False)


def twisted() -> Moments:
    reflection = np.eye(6) - 2 / 6
    return np.zeros(6), np.sqrt(reflection**2 @ [1, 1, 3, 1.5, 1, 1])


def crate() -> Moments:
    unslant = np.linalg.inv(np.eye(8) + np.roll(np.eye(8), 1, axis=1) / 2)
    return np.zeros(8), np.sqrt((unslant**2).sum(1) / 3)


def wedge() -> Moments:
    cut = stats.truncnorm(1, np.inf)
    return np.full(5, cut.mean() / np.sqrt(5)), np.full(5, np.sqrt(1 + (cut.var() - 1) / 5))


def dark_energy(data: Path) -> Problem:
    """w0waCDM, fitted to the DESI DR2 baryon acoustic oscillations and the Union3 supernovae. The moments are
    from a long run on an independent implementation."""
    modules: dict[str, dict[str, Any]] = {
        "background": {"early_matter": True},
        "bao": {"data": str(ROOT / "pipelines/data/desi_dr2.txt")},
        "supernovae": {"data": str(data / "union3/lcparam_full.txt"),
                       "covariance": str(data / "union3/mag_covmat.txt")}}
    moments = np.array([0.32904, 97.4, -0.69579, -1.0013]), np.array([0.01894, 1.3336, 0.11187, 0.56919])
    inputs = [f"cosmological_parameters.{name}" for name in ("omega_m", "rdh", "w", "wa")]
    return Problem(modules, [box(0.01, 0.3, 0.99), box(10, 100, 1000), box(-3, -1, 1), box(-3, 0, 2)],
                   lambda: moments, inputs)


SCALES = [10.0 ** (i % 3 - 1) for i in range(10)]
UNITS = [10.0 ** (i % 5 - 3) for i in range(27)]
PROBLEMS = {
    "decay4": Problem(black_box("decay"),
                      [box(1e-3, start, 1e3, prior="loguniform") for start in (2, 2, 0.1, 5)]),
    "wedge5": Problem(black_box("wedge"), [box(-10, 2, 10)] * 5, wedge),
    "cusp5": Problem(black_box("cusp"), [box(-30, 2, 30)] * 5, centred([np.sqrt(2)] * 5)),
    "rough5": Problem(black_box("rough"), [box(-10, 2, 10)] * 5, centred([1] * 5)),
    "twisted6": Problem(black_box("twisted"), [box(-30, 1, 30)] * 6, twisted),
    "funnel6": Problem(black_box("funnel"), [box(-8, 1, 8)] + [box(-60, 1, 60)] * 5,
                       centred([1] + [np.exp(0.25)] * 5)),
    "banana8": Problem({"banana": {}}, [box(-60, 1, 60), box(-100, 1, 20)] + [box(-10, 0.5, 10)] * 6,
                       centred([10, np.sqrt(19)] + [1] * 6)),
    "crate8": Problem(black_box("crate"), [box(-5, 0.1, 5)] * 8, crate),
    "ode8": Problem(black_box("predator_prey"),
                    [box(0.1, 0.6, 2), box(0.005, 0.035, 0.2), box(0.1, 0.7, 2), box(0.005, 0.03, 0.2),
                     box(5, 30, 100), box(1, 5, 30), box(0.02, 0.5, 2), box(0.02, 0.5, 2)]),
    "student10": Problem(black_box("student"), [box(-200 * s, 3 * s, 200 * s) for s in SCALES],
                         centred(np.sqrt(5 / 3) * np.array(SCALES))),
    "schools10": Problem(black_box("eight_schools"),
                         [box(-60, 0, 60), box(0, 10, 40)] + [box(-8, 0.5, 8)] * 8, schools),
    "groups16": Problem(black_box("groups"),
                        [box(-10, 1, 10), box(0, 3, 10)] + [box(-15, 0, 15)] * 14, groups),
    "survey27": Problem(black_box("survey"),
                        [box(0 if i % 9 == 4 else -10 * u, 1.5 * u, 10 * u) for i, u in enumerate(UNITS)]),
    "logistic50": Problem(black_box("logistic"), [box(-5, 0.2, 5)] * 50),
}
if "ERGODE_SURVEY_DATA" in os.environ:
    PROBLEMS["bao_sn"] = dark_energy(Path(os.environ["ERGODE_SURVEY_DATA"]).resolve())


def true_moments(name: str) -> Moments:
    truth = PROBLEMS[name].truth
    if truth:
        return truth()
    reference = json.loads(REFERENCES.read_text())[name]
    return np.array(reference["mean"]), np.array(reference["sd"])

"""What a gradient costs, in evaluations: the whole pipeline through the host, the best of 20 rounds."""
from typing import Any

from running import ERGODE, run, table_head, table_row

TIMER = ERGODE.parent.parent / "bench" / "gradient_timer.so"
NORMAL, FUNNEL = "parameters.normal.x.size", "parameters.funnel.x.size"
CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("equicorrelated_normal", "pullback", {NORMAL: 10}),
    ("equicorrelated_normal", "pullback", {NORMAL: 1000}),
    ("logistic_regression", "pullback", {}),
    ("funnel", "SDK", {FUNNEL: 9}),
    ("funnel", "SDK", {FUNNEL: 999}),
    ("banana", "SDK, a plain loop", {"parameters.point.rest.size": 8}),
    ("banana", "SDK, a plain loop", {"parameters.point.rest.size": 998}),
    ("wasting_disease", "pullback", {}),
    ("desi_bao", "as shipped", {}),
]


def main() -> None:
    table_head("A gradient's cost. The targets are 4 evaluations with pullbacks and 15 through the SDK.",
               "Pipeline", "Derivatives", "d", "Evaluation, µs", "Gradient, µs", "Ratio")
    for pipeline, kind, settings in CASES:
        timer = {"run.sampler": "timer", "samplers.timer.library": str(TIMER)}
        summary = run(pipeline, settings | timer).summary
        evaluation, gradient = (1e6 * summary["diagnostics"][f"{what}_seconds"]
                                for what in ("evaluation", "gradient"))
        table_row(pipeline, kind, len(summary["best"]["parameters"]), f"{evaluation:.2f}", f"{gradient:.2f}",
                  f"{gradient / evaluation:.1f}")


if __name__ == "__main__":
    main()

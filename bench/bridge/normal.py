"""The unit normal of normal.c."""
from typing import Any

NAMES = [f"p{i}" for i in range(10)]


def execute(block: Any) -> int:
    block["likelihoods", "normal_like"] = -0.5 * sum(block["x", name] ** 2 for name in NAMES)
    return 0

"""A theory, its projection and a likelihood. The theory's `habit` may make its outputs unlearnable."""
import sys

import numpy as np
from cosmosis.datablock import option_section


def setup(options):
    return options[option_section, "stage"], options[option_section, "habit"]


def execute(block, config):
    stage, habit = config
    if stage == "theory":
        a = block["x", "a"]
        block["theory", "curve"] = np.full(3 if habit == "shape" and a > 0.9 else 2, a)
        block["theory", "unit"] = repr(a) if habit == "string" else "metre"
        block["theory", "order"] = 2
        block["theory", "unread"] = np.arange(round(1000 * a) + 1.0)
        sys.ergode_test_shared = a
    elif stage == "projection":
        assert block["theory", "unit"] and block["theory", "order"] == 2
        assert block.has_value("theory", "unread")
        curve = block["theory", "curve"]
        block["projection", "a"] = sys.ergode_test_shared if habit == "global" else curve.mean()
    else:
        pulls = np.array([(block["projection", "a"] - 1) / 0.1, (block["x", "b"] - 2) / 0.2])
        block["likelihoods", "normal_like"] = -0.5 * pulls @ pulls
    return 0

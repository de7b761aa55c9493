"""See relay.c."""
import numpy as np
from cosmosis.datablock import SectionOptions, names


def setup(options):
    options = SectionOptions(options)
    return options.get_string("from", ""), options["to"], options.get_double("scale", default=1)


def execute(block, config):
    source, section, scale = config
    a = block[names.test_parameters, "a"]
    if source:
        block[section, "corner"] = block.get_grid(source, "k", "z", "p")[2][-1, 0]
        block[section, "swapped"] = block.get_grid(source, "Z", "K", "P")[2][0, -1]
    else:
        k, z = np.array([1., 2, 3]), np.array([10., 20])
        block.put_grid(section, "k", k, "z", z, "p", (scale * a * k + z[:, None]).T)
        block[names.likelihoods, "python_like"] = -a * a
    return 0

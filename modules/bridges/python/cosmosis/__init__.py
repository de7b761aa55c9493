"""Ergode's implementation of the Python interface that CosmoSIS modules use."""
from .datablock import DataBlock, SectionOptions, names, option_section

# The release of CosmoSIS whose interface this follows. Modules compare it to choose a code path.
__version__ = "3.25.2"
__all__ = ["DataBlock", "SectionOptions", "names", "option_section"]

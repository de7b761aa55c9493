"""The data block, and the names of its sections."""
from .cosmosis_py import errors, section_names
from .cosmosis_py import section_names as names
from .cosmosis_py.block import DataBlock, SectionOptions, option_section
from .cosmosis_py.errors import BlockError

__all__ = ["BlockError", "DataBlock", "SectionOptions", "errors", "names", "option_section", "section_names"]

"""The import path by which some modules reach the data block's parts."""
from .block import DataBlock, SectionOptions, option_section
from .errors import BlockError

__all__ = ["BlockError", "DataBlock", "SectionOptions", "option_section"]

"""One exception for each status of the C interface."""
from typing import Callable, Optional


class BlockError(Exception):
    """An access to the data block failed."""

    def __init__(self, status: int, section: str, name: str,
                 explain: Optional[Callable[[], str]] = None) -> None:
        super().__init__(status, section, name)
        self.status, self.section, self.name = status, section, name
        self._explain = explain

    def __str__(self) -> str:
        # Modules catch these as a matter of course, so the search for the nearest key waits until here.
        return self._explain() if self._explain else f"{self.section}.{self.name} gave status {self.status}"

    def __reduce__(self) -> tuple:
        return type(self), self.args

    @staticmethod
    def exception_for_status(status: int, section: str, name: str,
                             explain: Optional[Callable[[], str]] = None) -> "BlockError":
        return _CLASSES.get(status, BlockError)(status, section, name, explain)


_STATUSES = """DATABLOCK_NULL SECTION_NULL SECTION_NOT_FOUND NAME_NULL NAME_NOT_FOUND NAME_ALREADY_EXISTS
    VALUE_NULL WRONG_VALUE_TYPE MEMORY_ALLOC_FAILURE SIZE_NULL SIZE_NONPOSITIVE SIZE_INSUFFICIENT
    NDIM_NONPOSITIVE NDIM_OVERFLOW NDIM_MISMATCH EXTENTS_NULL EXTENTS_MISMATCH LOGIC_ERROR""".split()
_CLASSES: dict[int, type[BlockError]] = {}

# NAME_NOT_FOUND gives the number DBS_NAME_NOT_FOUND and the class BlockNameNotFound.
for _number, _status in enumerate(_STATUSES, 1):
    _class_name = "Block" + _status.title().replace("_", "")
    globals()[_class_name] = _CLASSES[_number] = type(_class_name, (BlockError,), {"__module__": __name__})
    globals()["DBS_" + _status] = _number
DBS_SUCCESS = 0


def status_named(name: str) -> int:
    return _STATUSES.index(name) + 1

"""The names of sections: `names.distances` is "distances", and so on for any name."""


def __getattr__(name: str) -> str:
    if name.startswith("_"):
        raise AttributeError(name)
    return name

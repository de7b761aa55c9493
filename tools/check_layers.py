"""Checks which folders include which, and what each may do: see "Layers" in docs/architecture.md."""
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

INCLUDE = re.compile(r'\s*#\s*include\s*[<"]([^>"]+)[>"]')
SUFFIXES = (".c", ".cpp", ".h", ".hh", ".hpp")
LIBRARY_HEADER = "core/include/ergode/ergode.hpp"


@dataclass(frozen=True)
class Privilege:
    """Something that only `layer`, and the layers that use it, may do."""
    layer: str
    action: str
    pattern: str


PRIVILEGES = (
    Privilege("cosmosis", "know of CosmoSIS", r"(?i)cosmosis"),
    Privilege("cli", "print",
              r"std::(cout|cerr|clog)|\bstd(out|err)\b|fmt::print|\b(f?printf|f?puts|perror)\("),
    Privilege("cli", "take over a signal", r"::(signal|sigaction)\("),
    Privilege("cli", "end the process", r"::(_?exit|_Exit|quick_exit|abort|terminate|atexit)\("),
    Privilege("cli", "assume which program is running", r"/proc/self/exe"),
)


def core_layers(root: Path) -> list[str]:
    listed = re.search(r"set\(ERGODE_LAYERS ([^)]+)\)", (root / "core/CMakeLists.txt").read_text())
    assert listed, "core/CMakeLists.txt lists no layers"
    return ["include", *listed.group(1).split(), "cli"]


def may_include(file: Path, target: Path, layers: list[str]) -> bool:
    """Both paths start from the root."""
    top, folder = file.parts[:2]
    if target == Path(LIBRARY_HEADER):
        return top == "core" and folder in ("api", "cli")
    if top == "core":
        allowed = [f"core/{layer}" for layer in layers[:layers.index(folder) + 1]]
    else:
        allowed = ["core/include", f"{top}/{folder}", *(["plugins/kit"] if top == "plugins" else [])]
    return any(map(target.is_relative_to, allowed))


def included_file(root: Path, file: Path, line: str) -> Path | None:
    """If the line includes one of the project's."""
    include = INCLUDE.match(line)
    folders = (str(file.parent), "core/include", "core", "plugins", "modules", ".")
    found = [(root / folder / include.group(1)).resolve() for folder in folders] if include else []
    ours = (path.relative_to(root) for path in found if path.is_file() and path.is_relative_to(root))
    return next(ours, None)


def violations(root: Path, file: Path, layers: list[str]) -> Iterator[str]:
    top, folder = file.parts[:2]
    if top == "core" and folder not in layers:
        yield f"{file}: core/CMakeLists.txt lists no layer '{folder}'"
        return
    # The SDK is for modules too, and they may be CosmoSIS's.
    is_layer = top == "core" and folder != "include"
    withheld = [one for one in PRIVILEGES if is_layer and layers.index(folder) < layers.index(one.layer)]
    for number, line in enumerate((root / file).read_text().splitlines(), 1):
        target = included_file(root, file, line)
        if target and not may_include(file, target, layers):
            yield f"{file}:{number}: may not include {target}"
        for privilege in withheld:
            if re.search(privilege.pattern, line):
                yield f"{file}:{number}: may not {privilege.action}; that is for core/{privilege.layer}"


def main() -> int:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent).resolve()
    layers = core_layers(root)
    files = [file.relative_to(root) for top in ("core", "plugins", "modules")
             for file in sorted((root / top).rglob("*")) if file.suffix in SUFFIXES]
    problems = [problem for file in files for problem in violations(root, file, layers)]
    for problem in problems:
        print(problem)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())

"""Checks which folders include which: see "Layers" in docs/architecture.md."""
import re
import sys
from pathlib import Path
from typing import Iterator

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = re.compile(r'\s*#\s*include\s*[<"]([^>"]+)[>"]')


def core_layers() -> list[str]:
    listed = re.search(r"set\(ERGODE_LAYERS ([^)]+)\)", (ROOT / "core/CMakeLists.txt").read_text())
    assert listed, "core/CMakeLists.txt lists no layers"
    return ["include", *listed.group(1).split(), "cli"]


def allowed_folders(file: Path, layers: list[str]) -> list[Path]:
    parts = file.relative_to(ROOT).parts
    sdk, own = ROOT / "core/include", ROOT / parts[0] / parts[1]
    if parts[0] == "core":
        return [ROOT / "core" / layer for layer in layers[:layers.index(parts[1]) + 1]]
    return [sdk, own, ROOT / "plugins/kit"] if parts[0] == "plugins" else [sdk, own]


def violations(file: Path, layers: list[str]) -> Iterator[str]:
    allowed = allowed_folders(file, layers)
    search = [file.parent, *(ROOT / folder for folder in ("core/include", "core", "plugins", "modules", "."))]
    for number, line in enumerate(file.read_text().splitlines(), 1):
        include = INCLUDE.match(line)
        found = [folder / include.group(1) for folder in search] if include else []
        target = next((path.resolve() for path in found if path.is_file()), None)
        if target and target.is_relative_to(ROOT) and not any(map(target.is_relative_to, allowed)):
            yield f"{file.relative_to(ROOT)}:{number}: may not include {target.relative_to(ROOT)}"


def main() -> int:
    layers = core_layers()
    files = [file for top in ("core", "plugins", "modules") for file in sorted((ROOT / top).rglob("*"))
             if file.suffix in (".c", ".cpp", ".h", ".hh", ".hpp")]
    problems = [problem for file in files for problem in violations(file, layers)]
    for problem in problems:
        print(problem)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())

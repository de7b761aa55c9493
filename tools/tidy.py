"""Runs clang-tidy on every compiled file, skipping those that passed before with the same inputs.

Most of clang-tidy's time goes on the standard library's headers, so files with the same flags are linted as
one source. A group in which two files use one private name is split in two.
"""
import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "ergode", "tidy")
LARGEST_GROUP = 16
CLASH = re.compile(r"error: .*(redefinition|ambiguous|conflicts|differ only|cannot be overloaded)")


@dataclass(frozen=True)
class Source:
    file: Path
    compiler: str
    flags: tuple[str, ...]
    folder: Path  # where the command runs
    target: str


def sources_of(entry: dict[str, str]) -> list[Source]:
    """Those of one command, which may compile several as one.

    It keeps the flags that decide what the code means, and so drops the precompiled header.
    """
    command = shlex.split(entry["command"])
    flags: list[str] = []
    for word, following in zip(command, command[1:]):
        if word == "-isystem":
            flags += [word, following]
        elif re.match(r"-(D|I|std=|march=|pthread|fopenmp)", word):
            flags.append(word)
    target = command[command.index("-o") + 1].partition(".dir/")[0]
    file = Path(entry["file"])
    files = re.findall(r'#include "(.*)"', file.read_text()) if file.parent.name == "Unity" else [file]
    return [Source(Path(one), command[0], tuple(flags), Path(entry["directory"]), target) for one in files]


@functools.cache
def digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


@functools.cache
def linter() -> bytes:
    version = subprocess.run(["clang-tidy", "--version"], capture_output=True, check=True).stdout
    return version + digest(ROOT / ".clang-tidy")


def stamp(source: Source) -> Path:
    """Covers the linter, its settings, the flags and every file of the project that the source includes."""
    rule = subprocess.run([source.compiler, *source.flags, "-MM", source.file], cwd=source.folder,
                          capture_output=True, text=True, check=True)
    total = hashlib.sha256(linter() + " ".join(source.flags).replace(str(ROOT), "").encode())
    for name in shlex.split(rule.stdout.replace("\\\n", " "))[1:]:
        total.update(digest(source.folder / name))
    return PASSED / total.hexdigest()


def lint(group: list[Source]) -> list[Source]:
    """Returns the clean ones, and prints what is wrong with the others."""
    first = group[0]
    with tempfile.NamedTemporaryFile("w", suffix=first.file.suffix) as joined:
        print(*(f'#include "{source.file}"' for source in group), sep="\n", file=joined, flush=True)
        # GCC has already judged the warnings.
        result = subprocess.run(["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}",
                                 joined.name if len(group) > 1 else first.file, "--", *first.flags, "-w"],
                                cwd=first.folder, capture_output=True, text=True)
    if result.returncode == 0:
        return group
    if len(group) > 1 and CLASH.search(result.stdout):
        return lint(group[:len(group) // 2]) + lint(group[len(group) // 2:])
    print(result.stdout + result.stderr, flush=True)
    return []


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("build", type=Path, help="the folder with compile_commands.json")
    parser.add_argument("only", type=Path, nargs="*", help="files or folders; default: all")
    arguments = parser.parse_args()
    chosen = [path.resolve() for path in arguments.only] or [ROOT]
    entries = json.loads((arguments.build / "compile_commands.json").read_text())
    sources = {source.file: source for entry in entries for source in sources_of(entry)
               if source.file.suffix in (".c", ".cpp")
               and not source.file.is_relative_to(arguments.build.resolve())
               and any(source.file.is_relative_to(path) for path in chosen)}.values()
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        stamps = dict(zip(sources, pool.map(stamp, sources)))
        alike: dict[tuple[object, ...], list[Source]] = {}
        for source in sources:
            if not stamps[source].exists():
                alike.setdefault((source.target, source.flags, source.file.suffix), []).append(source)
        groups = [files[start:start + LARGEST_GROUP] for files in alike.values()
                  for start in range(0, len(files), LARGEST_GROUP)]
        for clean in pool.map(lint, sorted(groups, key=len, reverse=True)):
            for source in clean:
                stamps[source].touch()
    passed = sum(file.exists() for file in stamps.values())
    print(f"clang-tidy: {passed} of {len(stamps)} files are clean")
    return 0 if 0 < passed == len(stamps) else 1


if __name__ == "__main__":
    sys.exit(main())

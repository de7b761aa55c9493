"""Runs clang-tidy on every compiled file, skipping those that passed before with the same inputs."""
import argparse
import functools
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "ergode", "tidy")


@functools.cache
def digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


def fingerprint(entry: dict[str, str], version: bytes) -> str:
    """Covers the linter, its settings, the command and every file that the source includes."""
    command = shlex.split(entry["command"])
    output = command.index("-o")
    del command[output:output + 2]
    rule = subprocess.run([*command, "-M"], cwd=entry["directory"], capture_output=True, text=True, check=True)
    total = hashlib.sha256(version + digest(ROOT / ".clang-tidy"))
    total.update(" ".join(command).replace(str(ROOT), "").encode())
    for name in shlex.split(rule.stdout.replace("\\\n", " "))[1:]:
        total.update(digest(Path(entry["directory"], name)))
    return total.hexdigest()


def lint(entry: dict[str, str], build: Path, version: bytes) -> bool:
    stamp = PASSED / fingerprint(entry, version)
    if stamp.exists():
        return True
    # GCC has already judged the warnings, and knows flags that clang does not.
    result = subprocess.run(["clang-tidy", "--quiet", "-p", str(build), "--extra-arg=-w", entry["file"]],
                            capture_output=True, text=True)
    if result.returncode == 0:
        stamp.touch()
    else:
        print(result.stdout + result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("build", type=Path, help="the folder with compile_commands.json")
    parser.add_argument("only", type=Path, nargs="*", help="files or folders; default: all")
    arguments = parser.parse_args()
    chosen = [path.resolve() for path in arguments.only] or [ROOT]
    entries = {entry["file"]: entry
               for entry in json.loads((arguments.build / "compile_commands.json").read_text())
               if Path(entry["file"]).suffix in (".c", ".cpp")
               and not Path(entry["file"]).is_relative_to(arguments.build.resolve())
               and any(Path(entry["file"]).is_relative_to(path) for path in chosen)}
    version = subprocess.run(["clang-tidy", "--version"], capture_output=True, check=True).stdout
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        passed = list(pool.map(lambda entry: lint(entry, arguments.build, version), entries.values()))
    print(f"clang-tidy: {sum(passed)} of {len(passed)} files are clean")
    return 0 if passed and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())

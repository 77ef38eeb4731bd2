"""Runs clang-tidy on those of some sources that a build compiles:  tidy.py BUILD SOURCE...

It spends most of its time on the headers of PETSc and the standard library. So sources with the same flags are
checked as one text. If their names clash or something is found, the two halves are checked, down to single files.
"""
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CONFIG = Path(__file__).resolve().parents[1] / ".clang-tidy"
ONLY_PARSE = "--checks=-*,misc-misplaced-const"  # it needs one check
PRECOMPILED = r"-Winvalid-pch -include \S+"  # GCC's headers, which Clang cannot read
MOST_FILES = 12

# The folder of the sources, their suffix, the folder in which they are compiled, and the flags.
Kind = tuple[Path, str, str, tuple[str, ...]]


def tidy(kind: Kind, source: Path, *options: str) -> subprocess.CompletedProcess[str]:
    folder, _, workplace, flags = kind
    return subprocess.run(["clang-tidy", "--quiet", f"--config-file={CONFIG}", *options, source, "--", *flags,
                           f"-iquote{folder}"], cwd=workplace, text=True, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT)


def is_clean(kind: Kind, sources: list[Path]) -> bool:
    if len(sources) == 1:
        run = tidy(kind, sources[0])
        if run.returncode != 0:
            print(run.stdout, flush=True)
        return run.returncode == 0
    with tempfile.TemporaryDirectory() as scratch:
        joined = Path(scratch, f"joined{sources[0].suffix}")
        joined.write_text("".join(source.read_text() for source in sources))
        if tidy(kind, joined, ONLY_PARSE).returncode == 0 and tidy(kind, joined).returncode == 0:
            return True
    half = len(sources) // 2
    return all([is_clean(kind, sources[:half]), is_clean(kind, sources[half:])])


def main(build: str, *names: str) -> int:
    wanted = {Path(name).resolve() for name in names}
    kinds: defaultdict[Kind, list[Path]] = defaultdict(list)
    for entry in json.loads(Path(build, "compile_commands.json").read_text()):
        source, words = Path(entry["file"]).resolve(), shlex.split(re.sub(PRECOMPILED, "", entry["command"]))
        if source in wanted:
            wanted.remove(source)
            kinds[source.parent, source.suffix, entry["directory"], tuple(words[1:words.index("-o")])].append(source)
    groups = [(kind, sources[first:first + MOST_FILES])
              for kind, sources in kinds.items() for first in range(0, len(sources), MOST_FILES)]
    groups.sort(key=lambda group: -len(group[1]))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return 0 if all(list(pool.map(lambda group: is_clean(*group), groups))) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

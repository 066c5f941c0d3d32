"""Print the package's files that match any of the given patterns, as paths below src/."""

import sys
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"

if __name__ == "__main__":
    for path in sorted(path for pattern in sys.argv[1:] for path in SOURCE.rglob(pattern)):
        print(path.relative_to(SOURCE).as_posix())

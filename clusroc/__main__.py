"""``python -m clusroc``."""

import sys

from clusroc.cli import main

if __name__ == "__main__":
    sys.exit(main())

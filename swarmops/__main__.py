"""``python -m swarmops``."""

import sys

from swarmops.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""`python -m heatplan.daemon` is the `heatplan` command."""

import sys

from heatplan.daemon.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

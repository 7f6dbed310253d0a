"""`python -m hig_sym` is the `hig-sym` command."""

import sys

from hig_sym.cli import main

if __name__ == "__main__":
    sys.exit(main())

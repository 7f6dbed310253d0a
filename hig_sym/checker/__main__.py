"""Check a certificate. The exit status is 0 if it is valid, 1 if it is refused, and 2 for no certificate."""

import argparse
import sys

from .verification import verify

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m checker", description=__doc__)
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--workers", type=int, default=1, metavar="COUNT", help="processes (default 1)")
    arguments = parser.parse_args()
    answer = verify(arguments.file, workers=arguments.workers, progress=sys.stderr.isatty())
    encoding = sys.stdout.encoding or "ascii"
    print(answer.message.encode(encoding, "backslashreplace").decode(encoding))
    sys.exit(answer.exit_status)

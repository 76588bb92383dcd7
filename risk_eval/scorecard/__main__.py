"""`python -m risk_eval.scorecard`, from the root of a clone."""

import sys

from risk_eval.scorecard.command import main

if __name__ == "__main__":
    sys.exit(main())

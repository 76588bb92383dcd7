"""Lets the tests here import the modules beside them, which a benchmark uses too."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

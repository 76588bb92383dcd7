"""Write the generated files: `scripts/with-env python -m scripts.reference`."""

from risk_planner.core.files import write_whole

from . import generated_files
from .markdown import ROOT

for path, text in generated_files().items():
    write_whole(ROOT / path, text)
    print(f"wrote {path}")

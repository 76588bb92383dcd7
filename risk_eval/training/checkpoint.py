"""The file that a training run saves itself to, and later resumes from."""

from __future__ import annotations

import dataclasses
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from risk_planner.core.errors import InputError
from risk_planner.core.files import write_whole
from risk_planner.parameters import ParameterError, Settings

_T = TypeVar("_T")
_SAVE_INTERVAL = 5.0
"""The most work that a kill can lose, besides the round in hand [s]."""
_ADVICE = "choose another --out, or use --overwrite"


class Checkpoint:
    def __init__(self, path: Path, overwrite: bool) -> None:
        self._path, self._overwrite = path, overwrite

    def read(self, load: Callable[[Path], _T]) -> _T | None:
        """Return the earlier run, or None if there is none to go on from."""
        path = self._path
        if self._overwrite or not path.exists() or (path.is_file() and not path.stat().st_size):
            return None
        try:
            return load(path)
        except ParameterError as error:
            raise InputError(f"{error}; {_ADVICE}") from error

    def require_same(self, config: Settings, earlier: Mapping[str, Any], but: str) -> None:
        """Refuse to go on from a run that differs in any setting but one."""
        for name, value in dataclasses.asdict(config).items():
            if name != but and (theirs := earlier.get(name)) != value:
                raise InputError(
                    f"{self._path} was trained with {name} {theirs}, not {value}; {_ADVICE}"
                )

    def run(self, learn_round: Callable[[], int], content: Callable[[], bytes], bar: tqdm) -> None:
        """Learn until `bar` is full, saving now and then. A round returns the progress so far."""
        due = 0.0
        try:
            while bar.n < bar.total:
                bar.update(min(learn_round(), bar.total) - bar.n)
                if bar.n >= bar.total or time.monotonic() >= due:
                    write_whole(self._path, content())
                    due = time.monotonic() + _SAVE_INTERVAL
        except KeyboardInterrupt:
            print("the same command, without --overwrite, resumes", file=sys.stderr)
            raise
        finally:
            bar.close()


@contextmanager
def needing_torch() -> Iterator[None]:
    """Surround the imports of a learner, so that a missing package is an error with advice."""
    try:
        import torch

        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"training needs {error.name}: pip install 'risk_planner[train]'"
        ) from error
    torch.set_num_threads(1)  # More are no faster on so small a network, and change the sums.

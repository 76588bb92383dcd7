"""Which code and which machine produced a result."""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import platform
from collections.abc import Iterator
from pathlib import Path


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@functools.cache
def code_digest(include: tuple[str, ...], exclude: tuple[str, ...] = ()) -> str:
    """Hash the named modules and packages, apart from their comments, docstrings and layout.

    A release number would not do: it stays the same while somebody edits the planner.
    """
    sources = dict(source for name in include for source in _sources(name))
    skipped = tuple(f"{name}." for name in exclude)
    kept = [name for name in sorted(sources) if not f"{name}.".startswith(skipped)]
    return digest("\n".join(bare_code(sources[name].read_bytes()) for name in kept).encode())


@functools.cache
def bare_code(source: bytes) -> str:
    """Return Python source in one canonical form."""
    return ast.unparse(_WithoutDocstrings().visit(ast.parse(source)))


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node


def _sources(name: str) -> Iterator[tuple[str, Path]]:
    """Find a module's file, or a package's files, without importing them."""
    package, *parts = name.split(".")
    spec = importlib.util.find_spec(package)
    assert spec is not None and spec.origin is not None
    root = Path(spec.origin).parent
    place = root.joinpath(*parts)
    for path in place.rglob("*.py") if place.is_dir() else [place.with_suffix(".py")]:
        yield ".".join((package, *path.relative_to(root).with_suffix("").parts)), path


@functools.cache
def library_version(name: str) -> str:
    return importlib.metadata.version(name)


@functools.cache
def machine() -> str:
    """Name the processor, on which every wall-clock figure depends."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()

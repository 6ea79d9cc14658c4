"""A search saved part-way: plain arrays, with a digest and the mark of the problem it is of."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

import jax
import numpy as np

from jaxarray.errors import InputError
from jaxarray.io.atomic import write_atomic
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.search import Monitor
from optimizers import Run

FORMAT_VERSION = 1
NAME = "checkpoint.npz"


def _digest(arrays: Iterable[np.ndarray], text: str = "") -> str:
    digest = hashlib.sha256(text.encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()


def fingerprint(problem: Problem) -> str:
    """Changes with anything that changes a result, imported data included, but not the seed."""
    tables = problem.spec.model_dump(exclude_defaults=True, exclude={"study"}, warnings=False)
    for table, keys in (
        ("search", ("seed", "checkpoint_every", "time_limit")),
        ("element", ("path", "network")),
    ):
        tables[table] = {
            key: value for key, value in tables.get(table, {}).items() if key not in keys
        }
    text = json.dumps(
        tables, sort_keys=True, default=lambda value: getattr(value, "__qualname__", "")
    )
    return _digest(jax.tree.leaves(problem.radiators), text)


class Checkpoints(Monitor):
    """Saves the search to `folder` and, with `resume`, goes on from what is there."""

    def __init__(
        self,
        folder: Path,
        problem: Problem,
        seed: int,
        resume: bool,
        show: Callable[[str, int, int], None] | None = None,
    ) -> None:
        self.path, self.show = folder / NAME, show
        self.mark = {"problem": fingerprint(problem), "seed": seed}
        self.saved = self._read() if resume and self.path.exists() else None

    def progress(self, stage: str, done: int, total: int) -> None:
        if self.show:
            self.show(stage, done, total)

    def checkpoint(self, run: Run) -> None:
        leaves, buffer = [np.asarray(leaf) for leaf in jax.tree.leaves(run)], io.BytesIO()
        about = {"format_version": FORMAT_VERSION, **self.mark, "digest": _digest(leaves)}
        np.savez(buffer, *leaves, about=json.dumps(about))
        write_atomic(self.path, buffer.getvalue())

    def restore(self, fresh: Run) -> Run:
        if self.saved is None:
            return fresh
        (expected, structure), leaves = jax.tree.flatten(fresh), self.saved
        if [(a.shape, a.dtype) for a in leaves] != [(a.shape, a.dtype) for a in expected]:
            raise self._refusal("was written with another precision or algorithm")
        return jax.tree.unflatten(structure, jax.device_put(leaves))

    def _read(self) -> list[np.ndarray]:
        """The saved arrays, if they are sound and of this problem and seed."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                if any(entry.compress_type for entry in archive.infolist()):
                    raise ValueError("packed, so its size is no bound on memory")
            with np.load(self.path, allow_pickle=False) as stored:
                about = json.loads(str(stored["about"]))
                leaves = [stored[f"arr_{index}"] for index in range(len(stored.files) - 1)]
            newer, sound = (
                about["format_version"] > FORMAT_VERSION,
                about["digest"] == _digest(leaves),
            )
        except Exception:  # zip, NumPy and JSON each have many ways to report damage
            raise self._refusal("is damaged") from None
        if newer:
            raise self._refusal("is from a newer jaxarray")
        if not sound:
            raise self._refusal("is damaged")
        for what, mine in self.mark.items():
            if about.get(what) != mine:
                raise self._refusal(f"is from a different {what}")
        return leaves

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"{self.path}: this checkpoint {reason}; run without --resume to start anew"
        )

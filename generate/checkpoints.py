"""Checkpoints: the counts of the first so many blocks of one group, one Parquet file each."""

import hashlib
import json
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from critcorr.tables.store import TableError, write_atomically

FORMAT_VERSION = 1


class CheckpointWarning(UserWarning):
    """A checkpoint was damaged or mislabelled, and its blocks are simulated again."""


def _digest(counts: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(counts, "<i8").data).hexdigest()


class Checkpoints:
    """A folder of files named `<stream>.<blocks>.parquet`.

    A stream's name ends in a fingerprint of its design and seed, so the files of other runs are
    neither read nor touched. The name is repeated inside, with a digest of the counts.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._saved: dict[str, set[int]] = defaultdict(set)
        for path in folder.glob("*.*.parquet"):
            stream, blocks = path.stem.rsplit(".", 1)
            if blocks.isdecimal():
                self._saved[stream].add(int(blocks))

    def _path(self, stream: str, blocks: int) -> Path:
        return self.folder / f"{stream}.{blocks}.parquet"

    def furthest(self, stream: str, most: int) -> int:
        """Return the most blocks, up to `most`, that a sound checkpoint of the stream holds."""
        for blocks in sorted((b for b in self._saved[stream] if b <= most), reverse=True):
            try:
                self.load(stream, blocks)
            except ValueError as error:
                warnings.warn(f"{error}; simulating it again", CheckpointWarning, stacklevel=2)
            else:
                return blocks
        return 0

    def load(self, stream: str, blocks: int) -> np.ndarray:
        """Return a checkpoint's counts."""
        path = self._path(stream, blocks)
        try:
            with pq.ParquetFile(path) as file:
                label = json.loads(file.schema_arrow.metadata[b"critcorr"])
                if label["format_version"] > FORMAT_VERSION:
                    raise TableError(f"the checkpoint {path} has a newer format. Upgrade critcorr.")
                counts = file.read()["count"].to_numpy().reshape(label["shape"])
            found = label["stream"], label["blocks"], label["sha256"]
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"the checkpoint {path} is damaged") from error
        if found != (stream, blocks, _digest(counts)):
            raise ValueError(f"the checkpoint {path} is damaged or belongs to another run")
        return counts

    def save(self, stream: str, blocks: int, counts: np.ndarray, replacing: int) -> None:
        """Write a checkpoint, then delete the shorter one that it contains."""
        label = {
            "format_version": FORMAT_VERSION,
            "stream": stream,
            "blocks": blocks,
            "shape": counts.shape,
            "sha256": _digest(counts),
        }
        rows = pa.table({"count": counts.ravel()}, metadata={"critcorr": json.dumps(label)})
        write_atomically({self._path(stream, blocks): rows})
        self._path(stream, replacing).unlink(missing_ok=True)

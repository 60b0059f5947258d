"""Writes a recording on a thread of its own. A slow or full disk loses records and delays no step."""

import contextlib
import os
import queue
import threading
from pathlib import Path

from stopline.errors import InputError
from stopline.service.host.logs import log
from stopline.service.recording.format import Checkpoint, Step, file_name, files_in, to_line

FILES = 8  # the size limit is shared among this many
_BACKLOG = 64
_FLUSH_S = 2.0


class Recorder:
    """Keeps the folder's recording within `limit_bytes` by deleting its oldest files."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"{folder}: cannot record here, as the folder is not writable")
        self.lost = 0  # records that are not on disk
        self._folder = folder
        self._limit_bytes = limit_bytes
        self._size = 0  # of the present file, with what is still queued
        self._broken = True  # the present file cannot go on: a rerun must not meet a gap
        self._lines: queue.Queue[tuple[bytes, bool]] = queue.Queue(_BACKLOG)
        self._writer = threading.Thread(target=self._drain, name="recorder", daemon=True)
        self._writer.start()

    @property
    def wants_checkpoint(self) -> bool:
        """Whether a new file is due."""
        return self._broken or self._size >= self._limit_bytes // FILES

    def add(self, record: Checkpoint | Step) -> None:
        line, begins_file = to_line(record), isinstance(record, Checkpoint) and self.wants_checkpoint
        if begins_file:
            self._size, self._broken = 0, False
        if self._broken or self._lines.full():
            self._lose()
        else:
            self._size += len(line)
            self._lines.put((line, begins_file))

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put((b"", False), timeout=_FLUSH_S)
        self._writer.join(_FLUSH_S)

    def _lose(self) -> None:
        self.lost += 1
        self._broken = True

    def _drain(self) -> None:
        path, failing = None, False
        for line, begins_file in iter(self._lines.get, (b"", False)):
            try:
                if begins_file:
                    path = None
                    path = self._begin(line)
                elif path is None:
                    self._lose()
                else:
                    self._append(path, line)
                    failing = False
            except OSError as error:
                if not failing:
                    log("recorder_failed", "error", cause=error.strerror)
                path, failing = None, True
                self._lose()

    def _begin(self, checkpoint: bytes) -> Path:
        path = self._folder / file_name(max(files_in(self._folder), default=0) + 1)
        try:
            self._append(path, checkpoint)
        except OSError:
            path.unlink(missing_ok=True)  # or a full disk would gain an empty file at every step
            raise
        return path

    def _append(self, path: Path, line: bytes) -> None:
        older = {each: each.stat().st_size for each in files_in(self._folder).values()}
        excess = sum(older.values()) + len(line) - self._limit_bytes
        for oldest, size in older.items():
            if excess > 0 and oldest != path:
                oldest.unlink()
                excess -= size
        with path.open("ab") as file:
            file.write(line)

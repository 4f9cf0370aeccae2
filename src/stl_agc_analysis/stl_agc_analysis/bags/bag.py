"""A bag of any layout as one sequence of messages. Nothing is ever written in its folder."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from stl_agc_analysis.bags import mcap_file, ros1_file, sqlite_file
from stl_agc_analysis.bags.scan import (
    ZSTD_MAGIC,
    Findings,
    Message,
    RecordedFile,
    Wanted,
    inflate,
    inflated,
)
from stl_agc_core.errors import BagError

_READERS: dict[bytes, Callable[[Path, Wanted, Findings], Iterator[Message]]] = {
    mcap_file.MAGIC: mcap_file.read_mcap,
    sqlite_file.MAGIC: sqlite_file.read_sqlite,
    ros1_file.MAGIC: ros1_file.read_ros1,
}
_STORAGE = re.compile(r".*\.(mcap|db3|bag)(\.zstd|\.active)?")
_WHAT_IS_A_BAG = "Give a rosbag2 folder, a .mcap, .db3 or ROS 1 .bag file, or CSV or TUM text."


class Bag(RecordedFile):
    """The files of one recording, in order. Made by `open_bag`."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        super().__init__(path)
        self._stack = stack
        self._files = [self._unpacked(file) for file in self._listed_files()]
        if not any(map(_reader_of, self._files)):
            empty = not any(file.is_file() and file.stat().st_size for file in self._files)
            cause = "its data are missing or empty" if empty else "it does not begin as a bag does"
            raise self.error(f"this is no bag: {cause}", _WHAT_IS_A_BAG)

    def messages(self, wanted: Wanted) -> Iterator[Message]:
        """Yield the wanted topics' messages. `findings` fills as they are read."""
        for file in self._files:
            if not (reader := _reader_of(file)):
                state = "cannot be read" if file.exists() else "is missing"
                self.findings.lost(f"{file.name} {state}, and its messages with it.")
                continue
            for message in reader(file, wanted, self.findings):
                if message.data.startswith(ZSTD_MAGIC) and message.topic.encoding == "cdr":
                    yield message._replace(data=inflate(message.data, "zstd"))
                else:
                    yield message

    def _listed_files(self) -> list[Path]:
        if not self.path.exists():
            raise self.error("there is no such file or folder", _WHAT_IS_A_BAG)
        folder = self.path.parent if self.path.name == "metadata.yaml" else self.path
        if not folder.is_dir():
            return [self.path]
        if not _storage_files(folder) and (folder / "bag").is_dir():  # a run's result folder
            folder /= "bag"
        present = _storage_files(folder)
        listed = [folder / name for name in self._names_in_metadata(folder)]
        if any(file.exists() for file in listed):
            return listed
        if not present:
            tables = ", ".join(map(str, sorted(folder.glob("*.csv"))[:5]))
            remedy = f"To judge a table in it, name the file: {tables}."
            raise self.error("this folder holds no bag", remedy if tables else _WHAT_IS_A_BAG)
        if len(present) > 1:
            note = f"No metadata.yaml lists the {len(present)} files: they were read as one bag."
            self.findings.notes[note] = None
        return present

    def _names_in_metadata(self, folder: Path) -> list[str]:
        try:
            content = yaml.safe_load((folder / "metadata.yaml").read_bytes())
            information = content["rosbag2_bagfile_information"]
            match information:
                case {"starting_time": {"nanoseconds_since_epoch": int(began)}}:
                    length = information.get("duration", {}).get("nanoseconds", 0)
                    self.findings.covers(began, began + length)
            return [Path(name).name for name in information["relative_file_paths"]]
        except FileNotFoundError:
            return []
        except (yaml.YAMLError, KeyError, TypeError, ValueError, AttributeError):
            self.findings.notes["metadata.yaml cannot be read, and was passed over."] = None
            return []

    def _unpacked(self, file: Path) -> Path:
        if not _head(file).startswith(ZSTD_MAGIC):
            return file
        scratch = Path(self._stack.enter_context(TemporaryDirectory()))
        copy = scratch / file.name
        with file.open("rb") as source, copy.open("wb") as target:
            target.writelines(inflated(source, "zstd"))
        if not copy.stat().st_size:
            cause = f"{file.name} is compressed, and cut off or damaged in its first block."
            self.findings.notes[cause] = None
        return copy


@contextmanager
def open_bag(path: str | Path) -> Iterator[Bag]:
    """Open a folder or a single file. Whatever keeps it from being read raises `BagError`."""
    try:
        with ExitStack() as stack:
            yield Bag(Path(path), stack)
    except OSError as error:
        raise BagError(
            f"the bag cannot be read: {error.strerror or error}",
            "Check its permissions, and that the temporary folder has room to unpack it.",
            str(error.filename or path),
        ) from error


def _storage_files(folder: Path) -> list[Path]:
    """Return the data files with `_10` after `_9`, without packed copies of unpacked ones."""
    files = {file for file in folder.iterdir() if _STORAGE.fullmatch(file.name) and file.is_file()}
    return sorted(
        (file for file in files if file.suffix != ".zstd" or file.with_suffix("") not in files),
        key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name),
    )


def _head(file: Path) -> bytes:
    if not file.is_file():
        return b""
    with file.open("rb") as stream:
        return stream.read(16)


def _reader_of(file: Path) -> Callable[[Path, Wanted, Findings], Iterator[Message]] | None:
    head = _head(file)
    return next((reader for magic, reader in _READERS.items() if head.startswith(magic)), None)

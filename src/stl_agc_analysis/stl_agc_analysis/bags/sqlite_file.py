"""The messages of a rosbag2 SQLite file, without writing to it or beside it."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from stl_agc_analysis.bags.scan import Findings, Message, Topic, Wanted
from stl_agc_analysis.bags.sqlite_pages import surviving_rows

MAGIC = b"SQLite format 3\0"


def read_sqlite(path: Path, wanted: Wanted, findings: Findings) -> Iterator[Message]:
    """Yield the wanted messages in the order of writing."""
    last = 0
    try:
        with ExitStack() as stack:
            database = stack.enter_context(closing(_connect(path, stack)))
            topics = _chosen(_topics(database), wanted, findings)
            rows = database.execute(
                "SELECT rowid, topic_id, timestamp, data FROM messages NOT INDEXED "
                f"WHERE topic_id IN ({', '.join(map(str, topics))}) ORDER BY rowid"
            )
            for identifier, topic, received, data in rows:
                if not (topic in topics and isinstance(data, bytes) and isinstance(received, int)):
                    raise sqlite3.DatabaseError("a row is not a message")
                last = identifier
                yield Message(topics[topic], received, data)
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        findings.notes[
            f"{path.name} is cut off or damaged ({error}). The messages that survive were read."
        ] = None
        yield from _salvaged(path, last, wanted, findings)


def _connect(path: Path, stack: ExitStack) -> sqlite3.Connection:
    logs = [path.with_name(path.name + ending) for ending in ("-wal", "-journal")]
    if logs := [log for log in logs if log.is_file() and log.stat().st_size]:
        # A killed recorder left its newest messages in a log, and applying a log writes.
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        for file in (path, *logs):
            shutil.copyfile(file, scratch / file.name)
        return sqlite3.connect(scratch / path.name)
    if path.stat().st_size % max(_page_size(path), 1):
        raise sqlite3.DatabaseError("it ends inside a page")  # SQLite would read zeros there
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)


def _page_size(path: Path) -> int:
    with path.open("rb") as file:
        return int.from_bytes(file.read(18)[16:], "big")


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    with suppress(sqlite3.OperationalError):  # before Iron there is no such table
        definitions = dict(
            database.execute(
                "SELECT topic_type, encoded_message_definition FROM message_definitions "
                "WHERE encoding IN ('ros2msg', 'ros2idl')"
            )
        )
    rows = database.execute("SELECT rowid, name, type, serialization_format FROM topics")
    return {
        identifier: Topic(str(name), str(kind), str(encoding), definitions.get(kind, ""))
        for identifier, name, kind, encoding in rows
    }


def _chosen(topics: dict[int, Topic], wanted: Wanted, findings: Findings) -> dict[int, Topic]:
    findings.topics.update({topic.name: topic for topic in topics.values()})
    return {identifier: topic for identifier, topic in topics.items() if wanted(topic)}


def _salvaged(path: Path, last: int, wanted: Wanted, findings: Findings) -> Iterator[Message]:
    """Yield the messages after row `last`. The tables are told apart by their columns."""
    found, definitions = {}, {}
    for identifier, columns in surviving_rows(path):
        match columns:
            case [None, str(name), str(kind), "cdr", *_]:
                found[identifier] = (name, kind)
            case [None, str(kind), "ros2msg", str(definition), *_]:
                definitions[kind] = definition
    known = {
        identifier: Topic(name, kind, "cdr", definitions.get(kind, ""))
        for identifier, (name, kind) in found.items()
    }
    topics = _chosen(known, wanted, findings)
    for identifier, columns in surviving_rows(path):
        match columns:
            case [None, int(topic), int(received), bytes(data)] if identifier > last:
                findings.losses += identifier != last + 1
                last = identifier
                if topic in topics:
                    yield Message(topics[topic], received, data)
                elif topic not in known:
                    findings.notes[f"{path.name} holds messages whose topic is lost."] = None
    findings.losses += 1

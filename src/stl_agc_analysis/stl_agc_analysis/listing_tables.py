"""What a recording holds, for the terminal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from stl_agc_analysis.bags.listing import Listing
from stl_agc_analysis.phrases import printable


def listing_tables(listing: Listing) -> Iterator[RenderableType]:
    """Yield the topics with their fields, the streams of poses, and what to do next."""
    topics = _table("--topic", "messages", "seconds", "type and fields")
    for topic in listing.topics:
        fields = "not defined in the bag" if topic.fields is None else _folded(topic.fields)
        about = Text.assemble((printable(topic.type, 200), "dim"), "  ", printable(fields))
        topics.add_row(
            Text(printable(topic.topic, 200)), str(topic.messages), f"{topic.seconds:.1f}", about
        )
    yield from (topics, "")
    if listing.streams:
        streams = _table("--topic", "--frame or --body", "in frame", "type", "messages", "seconds")
        for stream in listing.streams:
            names = (stream.topic, stream.child, stream.frame, stream.type)
            cells = [Text(printable(name, 200)) for name in names]
            streams.add_row(*cells, str(stream.messages), f"{stream.seconds:.1f}")
        yield from (
            "Poses, which give x, y, p and speed, and with them any z, theta and turn_rate:",
            streams,
            "",
        )
    yield from (printable(note, 400) for note in listing.notes)
    is_table = [topic.type for topic in listing.topics] == ["table"]
    yield f"Nothing was judged. Give {'' if is_table else '--topic and '}--task, or --scenario."


def _table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        counted = heading in ("messages", "seconds")
        table.add_column(heading, justify="right" if counted else "left", overflow="fold")
    return table


def _folded(fields: Sequence[str]) -> str:
    """Return the paths, with the axes of each vector as `a.{x,y,z}`."""
    text = " ".join(fields) + " "
    axes = re.compile(r"(?<!\S)(\S+\.)x \1y \1z (\1w )?")
    return axes.sub(lambda found: f"{found[1]}{{x,y,z{',w' * bool(found[2])}}} ", text).strip()

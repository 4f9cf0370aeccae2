"""Which of a recording's streams are an agent's: one topic's, or a chain of transforms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from stl_agc_analysis.bags.scan import Content, RecordedFile
from stl_agc_analysis.bags.streams import Key, Samples, merged
from stl_agc_core.errors import BagError, StlAgcError
from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.geometry.messages import body_meant
from stl_agc_core.geometry.transforms import Link, first_placed, route
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import PoseInput
from stl_agc_core.scenario.topics import transform_topics


class Source(NamedTuple):
    """What one agent's signals are made of."""

    topic: str
    content: Content
    frame: str
    """The frame that its poses come out in."""
    links: dict[Key, Samples]
    """One stream for each step."""
    steps: list[Link]


def is_static(key: Key) -> bool:
    """Return whether the transform holds for all time."""
    return topics.is_static(key.topic)


def source_of(
    file: RecordedFile, streams: Mapping[Key, Samples], topic: str, pose: PoseInput
) -> Source:
    """Return the agent's streams, on a topic that has some, or raise `BagError`."""
    content = file.findings.contents[topic]
    within = pose.within.lstrip("/") if pose.within and content.form else None
    try:
        if content.arrangement == "tree":
            return _chain(file, streams, topic, pose, within)
        key, samples = _chosen(file, streams, topic, pose)
        last = Link(key.frame, key.child)
        if within in (None, key.frame):
            return Source(topic, content, key.frame, {key: samples}, [last])
        if not key.frame:
            cause = f"the poses on {topic} name no frame, so none leads to {within!r}"
            raise BagError(cause, "Leave `in` out.")
        keys = _links(streams, transform_topics(topic, pose))
        steps = route(keys, key.frame, within)
        links = {keys[step[:2]]: streams[keys[step[:2]]] for step in steps}
        return Source(topic, content, within or "", links | {key: samples}, [*steps, last])
    except StlAgcError as error:
        raise file.error(error.cause, error.remedy) from None


def _links(streams: Mapping[Key, Samples], names: list[str]) -> dict[tuple[str, str], Key]:
    return first_placed({k[1:]: k for k in streams if k.topic == topic} for topic in names)


def _chain(
    file: RecordedFile,
    streams: Mapping[Key, Samples],
    topic: str,
    pose: PoseInput,
    within: str | None,
) -> Source:
    others = transform_topics(topic, pose)
    fixed = [name for name in others if name.endswith("_static")]
    keys = _links(streams, [topic, *(others if within else fixed)])
    children = sorted({child for _, child in keys})
    if not (frame := (pose.frame or pose.body or "").lstrip("/")):
        remedy = f"Give --frame, one of: {', '.join(children[:20])}."
        raise BagError(f"{topic} needs a frame to follow", remedy)
    if frame not in children and not (within and any(frame == parent for parent, _ in keys)):
        raise BagError(f"{topic} has no child frame {frame!r}", suggestion(frame, children))
    steps = route(keys, frame, within)
    links = {keys[step[:2]]: streams[keys[step[:2]]] for step in steps}
    if all(map(is_static, links)):
        raise BagError(f"frame {frame!r} is fixed, so it has no times", "Name a frame that moves.")
    root = within or steps[0].parent
    for (parent, child), key in _links(streams, others).items():
        if child == root and not within:
            file.remark(
                f"{frame} was judged in {root}, where {topic} ends",
                f"{key.topic} places that in {parent}, for which give --in {parent}",
            )
    return Source(topic, file.findings.contents[topic], root, links, steps)


def _chosen(
    file: RecordedFile, streams: Mapping[Key, Samples], topic: str, pose: PoseInput
) -> tuple[Key, Samples]:
    """Return the one stream of a topic that is meant."""
    keys = [key for key in streams if key.topic == topic]
    listed = file.findings.contents[topic].arrangement == "list"
    bodies = list(dict.fromkeys(key.child for key in keys))
    frame, body = ((name or "").lstrip("/") for name in (pose.frame, pose.body))
    if listed and (meant := body_meant(body, bodies)) != body:
        file.remark(topic, f"body {body} is {(body := meant)!r}")
    chosen = [key for key in keys if frame in ("", *key[1:]) and body in ("", key.child)]
    names = ", ".join(sorted({repr(name) for key in keys for name in key[1:] if name})[:20])
    if not chosen:
        absent = f"body {body!r}" if body else f"frame {frame!r}"
        raise BagError(f"{topic} has no {absent}", f"It has {names or 'no names'}.")
    if listed and len({key.child for key in chosen}) > 1:
        remedy = "Choose one with --body, or with `body` under the agent's `pose`."
        raise BagError(f"{topic} has several bodies: {', '.join(bodies[:20])}", remedy)
    if any(len({key[part] for key in chosen} - {""}) > 1 for part in (1, 2)):
        raise BagError(
            f"{topic} mixes poses of different frames: {names}",
            "Choose one with --frame, or with `frame` under the agent's `pose`.",
        )
    left_out = sum(len(streams[key].stamps) for key in keys if key not in chosen)
    if left_out and not listed:
        file.remark(
            topic, f"{left_out} message(s) of other frames than {frame or body!r} were left out"
        )
    return max(chosen), merged([streams[key] for key in chosen])

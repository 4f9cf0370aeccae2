"""What `--params-file` says for a node whose namespace is not yet known."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

_OPTION = "--params-file"


def agents_with_section(arguments: Sequence[str], node: str) -> list[str]:
    """Return each agent for which a parameter file has a section `/AGENT/NODE`."""
    files = [file for option, file in pairwise(arguments) if option == _OPTION]
    keys = [key for file in files for key, _ in _sections(file)]
    matches = (re.fullmatch(rf"/(\w+)/{re.escape(node)}", key) for key in keys)
    return list(dict.fromkeys(match[1] for match in matches if match))


def with_bare_sections(arguments: Sequence[str], node: str) -> list[str]:
    """Return the arguments, with a section keyed by the node's bare name repeated as `-p` options.

    ROS gives such a section only to a node outside every namespace.
    """
    result: list[str] = []
    for word, following in zip(arguments, [*arguments[1:], ""], strict=True):
        for key, parameters in _sections(following) if word == _OPTION else ():
            for name, value in parameters.items() if key == f"/{node}" else ():
                if not isinstance(value, dict):  # our nodes have no groups of parameters
                    text = json.dumps(value, ensure_ascii=False, default=str)
                    result += ["-p", f"{name}:={text}"]
        result.append(word)
    return result


def _sections(file: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    try:
        content = yaml.safe_load(Path(file).read_bytes())
    except (OSError, yaml.YAMLError):
        return  # ROS reads the file too, and says what is wrong with it
    yield from _below("", content)


def _below(path: str, content: Any) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for key, value in content.items() if isinstance(content, dict) else ():
        if key != "ros__parameters":
            yield from _below(f"{path}/{str(key).strip('/')}", value)
        elif isinstance(value, dict):
            yield path, value

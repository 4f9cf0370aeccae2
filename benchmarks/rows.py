"""What a benchmark reports."""

from typing import NamedTuple


class Row(NamedTuple):
    """One figure beside its peer, both measured in the same run."""

    figure: str
    ours: str
    peer: str
    ratio: str
    floor: str
    met: bool

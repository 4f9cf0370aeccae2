"""`stl-agc schema`."""

from __future__ import annotations

import argparse
import json

from stl_agc_bringup.commands import options

HELP = "print the scenario file's JSON Schema, for editors"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options: it has none."""


def main(arguments: argparse.Namespace) -> int:
    """Print the schema in ASCII, which survives any terminal's encoding."""
    from stl_agc_core.scenario.schema import SCHEMA_FILE

    options.write(json.dumps(json.loads(SCHEMA_FILE.read_bytes()), indent=2) + "\n")
    return 0

"""`python -m stl_agc_bringup` is the `stl-agc` command."""

import sys

from stl_agc_bringup.cli import main

sys.exit(main())

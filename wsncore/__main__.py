"""`python -m wsncore` is the `wsncore` command."""

import sys
from importlib import import_module

sys.exit(import_module("wsncore.cli").main())  # which moved.py finds in wsnlab

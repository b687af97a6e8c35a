"""`python -m wsncore` is the `wsncore` command."""

import sys

import wsncore

sys.exit(wsncore.cli.main())

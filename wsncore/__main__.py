import sys

from wsncore.cli import main

sys.exit(main())

"""`python -m smokehawk`."""

import sys

from smokehawk.cli import main

sys.exit(main())

"""``python -m poliastro_gem10``."""

import sys

from .cli import main

sys.exit(main())

import sys

from symload.cli import main

sys.exit(main())

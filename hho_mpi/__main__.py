"""python -m hho_mpi"""

import sys

from hho_mpi.cli.main import main

sys.exit(main())

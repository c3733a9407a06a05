import sys

from binhetop._cli import main

sys.exit(main())

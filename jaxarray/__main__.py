"""`python -m jaxarray`"""

from jaxarray.cli import main

raise SystemExit(main())

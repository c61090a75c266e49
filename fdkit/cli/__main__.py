"""What `python -m fdlib` runs."""

from fdkit.cli import main

raise SystemExit(main())

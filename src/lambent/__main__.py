"""Runs the command line as `python -m lambent`."""

from lambent.cli.main import main

raise SystemExit(main())

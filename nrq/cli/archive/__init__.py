"""`--archive` and `--restore`: whole folders, with every file in them (docs/usage.md, Archives)."""

"""`python -m nrq` is the `nrq` command."""

from nrq.cli import main

if __name__ == "__main__":
    main()

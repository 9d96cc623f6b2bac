"""`python -m vqls_mps` is the `vqls` command."""

from .cli import main

if __name__ == "__main__":
    main()

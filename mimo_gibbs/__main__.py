"""`python -m mimo_gibbs`."""

from mimo_gibbs.cli import main

if __name__ == "__main__":
    main()

"""Run ``hawkes-generate`` as a module, which works in a checkout before anything is built."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())

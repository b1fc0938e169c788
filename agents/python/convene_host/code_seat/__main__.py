"""`python -m convene_host.code_seat FILE` answers one case."""

from .runner import main

main()

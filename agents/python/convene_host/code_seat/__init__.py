"""Runs a panel's `code:` seat: a file that defines `answer(case)`."""

"""The warm host of Python agents: imports their libraries once, then forks for every run."""

"""Answers that share no code with the package. A machine is a dict of `Problem`'s arguments."""

"""From inspection records to a transition matrix."""

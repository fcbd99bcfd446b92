"""The one owner of time."""

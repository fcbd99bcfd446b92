"""Files to problems, policies and logs, with located errors."""

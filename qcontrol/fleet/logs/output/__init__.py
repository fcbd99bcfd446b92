"""The account of a log, for the pages and the JSON of the commands that read one."""

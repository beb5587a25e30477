"""Running a config: a study, or one of the commands that fill no store. Each has a `Config` and an `execute`."""

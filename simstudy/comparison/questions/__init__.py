"""The questions behind a verdict. Each file works out the answer to one."""

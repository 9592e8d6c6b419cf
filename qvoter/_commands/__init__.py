"""The options of `qvoter.cli`, and what each command does."""

"""One module a command, each with a function `command` and its `EXAMPLES`, for `cli.parsing`.

They import the rest of vnacal inside that function, so that `--help` stays quick.
"""

"""The `gyro` command.

main      The entry point.
commands  Declares the commands and their options.
running   `gyro run`, `gyro resume` and `gyro validate`.
listing   `gyro plugins`, `gyro schema` and `gyro modes`.
starters  `gyro examples` and `gyro new cavity`.
scaffold  `gyro new plugin`, which fills in the files of plugin_template/.
exits     Turns an error into a message and an exit status.
process   Guards the standard streams, and handles Ctrl-C.
progress  The progress bar.
tables    Fits tables to the terminal.
"""

"""One module for each command.

A command is a line in ``COMMANDS`` and a module of that name with ``USAGE``, ``EXAMPLE``,
``add_arguments(parser)`` and ``run(args)``. Only the module of the command that was typed is imported.
`clusroc.cli.options` has the options that commands share, and `clusroc.cli.delivery` prints a report and
writes its files. ``screen.py`` is a short example.
"""

COMMANDS = {
    "analyze": "Give a marker's accuracy and best cut-offs, and write a report.",
    "readers": "Compare modalities, or an algorithm with readers, in a reader study.",
    "combine": "Combine markers into one score, with its cross-validated accuracy and a rule.",
    "screen": "Rank many markers by their accuracy.",
    "plan": "Find the size that a study needs, with a pilot or without one.",
    "classify": "Give each subject a class by a saved rule.",
    "demo": "Analyse a bundled, simulated study and write its report.",
}

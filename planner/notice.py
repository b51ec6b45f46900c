"""A line of progress that must not be missed."""


class Notice(str):
    """It says how a run goes, such as which points are reused, and so has no place in the result.

    The command prints it and leaves it standing, where other progress is overwritten or thinned out.
    """

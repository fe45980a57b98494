"""`msy new --from`, as a test sees it."""

from fenics_msy.workflow.kinds import open_drawing


def opened(path, text=None, *overrides):
    """What was read, the notes as one text, and the starter with its shape and places."""
    if text is not None:
        path.write_text(text)
    problem, starter = open_drawing(path, list(overrides))
    return starter.read_back(problem), " ".join(starter.source.notes), starter

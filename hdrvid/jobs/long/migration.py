"""Reading the summaries and states that earlier releases saved."""

from hdrvid.state import Values


def upgraded(saved: Values) -> Values:
    """One panel's summary or state, in today's form.

    In the first release `mollis` kept the eye's values among its own.
    """
    if "eye" not in saved and "populations" in saved["operator"]:
        return {**saved, "eye": saved["operator"]}
    return saved

"""The guard that keeps a reference case from passing on a setting that nobody read."""


def require_known(given, known, what="settings"):
    """Fail if `given`, a mapping or a list of names, holds a name outside `known`."""
    unknown = sorted(set(given) - set(known))
    assert not unknown, f"unknown {what}: {', '.join(map(str, unknown))}"

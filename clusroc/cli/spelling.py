"""The library's messages name Python keywords and methods. Here they get the command's words."""

from clusroc.messages import Call, Numbers, Option, Reference, respelled

# Options that a message states as a fact, and not as something to type.
_STATED = {"rng": "seed {}"}
_CALLS = {
    "pass boxcox=False": "leave out --boxcox",
    "; see 'status'": "",
    "; fit.distributions(at) shows the means": " with --at",
    "fit.plot_profile()": "the Box-Cox profile in --report",
    "to_frame() has them all": "--csv and --json write them all",
    "to_frame() has all": "--csv and --json write them all",
    "clusroc.empirical": "the Python module clusroc.empirical",
}


def spell(reference: Reference) -> str:
    if isinstance(reference, Option):
        stated = _STATED.get(reference.name)
        return reference.as_flag() if stated is None else stated.format(reference.value)
    if isinstance(reference, Call):
        return _CALLS.get(reference.text, reference.text)
    if isinstance(reference, Numbers):
        return ",".join(map(str, reference.values))
    return repr(reference.bare)  # the command itself put any backticks around the name


def in_flags(source: str | BaseException) -> str:
    return respelled(source, spell)

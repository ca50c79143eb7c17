"""The library's messages name Python keywords and methods. Here they get the command's words."""

import re

from clusroc.messages import Call, Message, Numbers, Option, Reference, respelled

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
_REPLACEMENTS = {
    r"\b(inference|missing|engine)='(\w+)'": r"--\1 \2",
    r"pass boxcox=False": "leave out --boxcox",
    r"\bboxcox=True": "--boxcox",
    r"\b(order|clusters)=(?=[ .,)])": r"--\1",
    r", rng=(\d+)\)": r", seed \1)",
    r"(?<!')\blambda_range\b": "--lambda-range",
    r"^(order|weights|floor|thresholds|sep|covariates)(?= must | names )": r"--\1",
    r"such as \(-2, 2\), not \((\S+), (\S+)\)": r"such as -2,2, not \1,\2",
    r"; see 'status'": "",
    r"'`([^`]+)`'": r"'\1'",  # backticks that the command itself put around a name
    r"the other engine": "the other --engine",
    r"^'at' was not given": "--at was not given",
    r"(?<= in )at(?=[:,] | has | must | \()": "--at",
    r"; fit\.distributions\(at\) shows the means": " with --at",
    r"fit\.plot_profile\(\)": "the Box-Cox profile in --report",
    r"to_frame\(\) has (?:them )?all": "--csv and --json write them all",
    r"(?<!module )clusroc\.empirical\b": "the Python module clusroc.empirical",
}


def spell(reference: Reference) -> str:
    if isinstance(reference, Option):
        stated = _STATED.get(reference.name)
        return reference.as_flag() if stated is None else stated.format(reference.value)
    if isinstance(reference, Call):
        return _CALLS.get(reference.text, reference.text)
    if isinstance(reference, Numbers):
        return ",".join(map(str, reference.values))
    # The command itself put the backticks around a column's name.
    name = reference.text.strip("`")
    return repr(reference.text if "`" in name else name)


def in_flags(source: str | BaseException) -> str:
    if isinstance(source, BaseException):
        source = source.args[0] if source.args and isinstance(source.args[0], Message) else str(source)
    parts = (_by_pattern(part) if isinstance(part, str) else part for part in Message(source).parts)
    return respelled(Message(*parts), spell)


def _by_pattern(text: str) -> str:
    for pattern, replacement in _REPLACEMENTS.items():
        text = re.sub(pattern, replacement, text)
    return text

"""The library's messages name Python keywords and methods. Here they get the command's flags."""

import re

# The readers give both spellings, as in decimal=',' (--decimal ,).
_BOTH_SPELLINGS = r"""\b[a-z_]+=(?:\[.*?\]|'.*?'|".*?"|-?\w+) \((--(?:'[^']*'|"'"|[^()'"])+)\)"""
_REPLACEMENTS = {
    _BOTH_SPELLINGS: r"\1",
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
    r"clusroc\.empirical\b": "the Python module clusroc.empirical",
}


def in_flags(message: str) -> str:
    for pattern, replacement in _REPLACEMENTS.items():
        message = re.sub(pattern, replacement, message)
    return message

"""A rule of any format version, worked out from docs/rules.md alone. It uses nothing of clusroc's."""

import operator

import numpy as np
from scipy.interpolate import BSpline
from scipy.stats import norm

FUNCTIONS = {"+": operator.add, "-": operator.sub, "/": operator.truediv, "^": operator.pow}
FUNCTIONS |= {">": lambda a, b: float(a > b), "log": np.log}


def value(node, subject, variables):
    if not isinstance(node, dict):
        return node
    if "by_level" in node:
        (levels,) = [one["levels"] for one in variables if one["name"] == node["variable"]]
        return node["by_level"][levels.index(subject[node["variable"]])]
    if "variable" in node:
        return subject[node["variable"]]
    of = [value(one, subject, variables) for one in node["of"]]
    if node["function"] == "recode":
        return node["values"][node["levels"].index(of[0])]
    if node["function"] == "polynomial":
        sequence = [0, 1]
        for centre, ratio in zip(node["centres"], node["ratios"], strict=True):
            sequence.append((of[0] - centre) * sequence[-1] - ratio * sequence[-2])
        return sequence[-1]
    if node["function"] == "spline":
        knots, degree = node["knots"], node["degree"]
        return BSpline(knots[:1] * degree + knots + knots[-1:] * degree, node["coefficients"], degree)(of[0])
    return FUNCTIONS[node["function"]](*of)


def columns(terms, subject):
    return np.array([value(column["value"], subject, terms["variables"]) for column in terms["columns"]])


def candidates(scale, sign):
    """Marker values on a fine grid, and the place of each on the normal axis."""
    if scale["kind"] == "ranks":
        places = np.array(scale["places"], dtype=float)
        stretches = [
            ([start], [top]) if start == end else (np.linspace(start, end, 60), np.linspace(bottom, top, 60))
            for start, end, bottom, top in zip(scale["from"], scale["to"], places, places[1:], strict=False)
        ]
        return map(np.concatenate, zip(*stretches, strict=True))
    places = np.linspace(-1, 1, 1500) * (3 if scale["kind"] == "identity" else 1)
    if scale["kind"] == "identity":
        return scale["centre"] + sign * scale["unit"] * places, places
    return scale["unit"] * (1 + scale["lambda"] * sign * places) ** (1 / scale["lambda"]), places


def best(goal, below):
    """Among all single candidates, or all pairs. ``below`` is each class's share under each."""
    tcfs = [below[0], 1 - below[1]]
    if len(below) == 3:
        tcfs = [below[0][:, None], below[1] - below[1][:, None], 1 - below[2]]
    tcfs, floor = np.array(np.broadcast_arrays(*tcfs)), goal["floor"]
    if goal["criterion"] == "target":
        score = tcfs[2 - floor["class"]]
    elif goal["criterion"] == "GYI":
        score = np.tensordot(goal["weights"], tcfs, 1)
    else:
        score = tcfs.prod(axis=0) if goal["criterion"] == "MV" else -np.square(1 - tcfs).sum(axis=0)
    allowed = (tcfs >= 0).all(axis=0) & (floor is None or tcfs[floor["class"] - 1] >= floor["tcf"])
    return list(np.unravel_index(np.where(allowed, score, -np.inf).argmax(), score.shape))


def thresholds(rule, subject):
    if isinstance(model := rule["thresholds"], list):
        return np.array(model)
    row, spread = columns(model["covariates"], subject), model["spread"]
    row, rest = np.split(row, [len(row) - len(spread["centre"])])
    widening = np.exp((rest - spread["centre"]) @ spread["coefficients"])
    values, places = candidates(model["scale"], 1 if rule["direction"] == "higher" else -1)
    below = [
        norm.cdf(places, (row - one["centre"]) @ one["coefficients"], one["sd"] * widening)
        for one in model["normals"]
    ]
    return values[[position for goal in rule["goals"] for position in best(goal, below)]]


def marker_of(rule, subject):
    terms = rule["marker"]
    if "grades" in terms:
        return terms["grades"].index(subject[terms["name"]])
    row = columns(terms, subject)
    if rule.get("score") is None:
        return row[0]
    odds = np.exp([0, *np.dot(rule["score"]["coefficients"], row)])
    chances = odds / odds.sum()
    return chances[1] if len(odds) == 2 else chances @ np.arange(1, len(odds) + 1)


def predicted(rule, subject, cuts):
    labels = [one["label"] for one in rule["classes"]]
    marker = marker_of(rule, subject)
    calls = labels if len(rule["goals"]) == 1 else [labels[0], None, labels[1]]
    return calls[np.sum(marker > cuts if rule["direction"] == "higher" else marker < cuts)]

"""A description of the package's public interface, as plain data.

``python tests/released_interface.py``, with a release first on PYTHONPATH, prints that release's snapshot.
"""

import contextlib
import importlib
import inspect
import io
import json
import re
import tempfile
import warnings
from pathlib import Path

import clusroc
from clusroc import empirical, multiclass
from clusroc.cli import main

MODULES = [
    "clusroc",
    *(f"clusroc.{name}" for name in ("cli", "datasets", "empirical", "multiclass", "rcompat")),
]
REQUIRED = "<required>"


def public_objects():
    """Each public name, and each public member of a public class."""
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            found = getattr(module, name)
            yield f"{module.__name__}.{name}", found
            if inspect.isclass(found) and not issubclass(found, BaseException):
                for member in {*dir(found), *getattr(found, "__dataclass_fields__", ())}:
                    if not member.startswith("_") or member == "__float__":
                        yield f"{module.__name__}.{name}.{member}", getattr(found, member, None)


def parameters(function):
    """For each name its kind, its position if it can be passed by one, and its default."""
    return {
        name: [
            parameter.kind.name,
            None if parameter.kind >= parameter.VAR_POSITIONAL else position,
            REQUIRED if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    }


def signatures():
    return {name: parameters(found) for name, found in public_objects() if inspect.isfunction(found)}


def flags():
    return {
        command: sorted(
            set(re.findall(r"(?:(?<=^  )|(?<=, ))--[a-z-]+", _run(command, "--help"), re.MULTILINE))
        )
        for command in ("analyze", "screen", "demo", "classify")
    }


def columns():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", clusroc.ClusrocWarning)
        data = clusroc.datasets.load_memory_clinic().dropna()
        results = _fitted(data) | _counted(data) | _from_probabilities(data)
        return {name: list(result.to_frame().columns) for name, result in results.items()}


def json_keys():
    options = {
        "analyze": ["--formula", "tau ~ age", "--thresholds", "2,4", "--inference", "jackknife"],
        "screen": ["--markers", "tau,nfl"],
    }
    with tempfile.TemporaryDirectory() as folder:
        study, output, keys = Path(folder, "study.csv"), Path(folder, "out.json"), {}
        clusroc.datasets.load_memory_clinic().to_csv(study, index=False)
        for command, words in options.items():
            _run(command, study, "--classes", "stage", "--clusters", "clinic", "--json", output, *words)
            keys[command] = sorted(set(_paths(json.loads(output.read_text("utf-8")))))
    return keys


def _fitted(data):
    settings, at = {"classes": "stage", "clusters": "clinic"}, {"age": [60, 70]}
    fit, other = (clusroc.fit(f"{marker} ~ age", data, **settings) for marker in ("tau", "nfl"))
    results = {
        "summary": fit.summary(),
        "distributions": fit.distributions(at),
        "roc_surface": fit.roc_surface(at),
        "influence": fit.influence(at),
        "leave_cluster_out": fit.leave_cluster_out(),
        "contrasts": fit.vus(at).contrasts(),
        "compare": clusroc.compare(fit, other, at),
        "plan": clusroc.plan(fit, {"age": [70]}, n_clusters=10, cluster_size=10, n_studies=20, rng=0),
        "screen": clusroc.screen(["tau", "nfl"], data, **settings),
    }
    for method in ("published", "jackknife"):
        results[f"vus, {method}"] = fit.vus(at, inference=method)
        results[f"tcfs, {method}"] = fit.tcfs((2, 4), at, inference=method)
        results[f"optimal_thresholds, {method}"] = fit.optimal_thresholds(at, inference=method)
    return results


def _counted(data):
    stage, tau, markers = data["stage"], data["tau"], data[["tau", "nfl"]]
    results = {
        name: getattr(empirical, name)(stage, tau)
        for name in ("vus", "pairwise_auc", "one_vs_rest_auc", "umbrella_volumes", "roc_surface")
    }
    results |= {
        "hum_subsets": empirical.hum_subsets(stage, tau, 3),
        "roc_curve": empirical.roc_curve(stage == stage.iloc[0], tau),
        "optimal_thresholds": empirical.optimal_thresholds(stage, tau),
        "optimal_thresholds, bootstrap": empirical.optimal_thresholds(stage, tau, n_boot=5, rng=0),
        "compare": empirical.compare(stage, tau, data["nfl"]),
        "joint_test": empirical.joint_test(stage, markers),
        "rank_markers": empirical.rank_markers(stage, markers),
    }
    return {f"empirical.{name}": result for name, result in results.items()}


def _from_probabilities(data):
    stage, model = data["stage"], multiclass.fit("stage ~ tau", data)
    results = {
        "fit": model,
        "pdi": multiclass.pdi(stage, model, n_boot=5, rng=0),
        "nri": multiclass.nri(stage, model, model, n_boot=5, rng=0),
        "roc_surface": multiclass.roc_surface(stage, model),
        "forward_selection": multiclass.forward_selection(["tau"], data, classes="stage"),
        "psi": multiclass.psi(data["age"], data["age"]),
        "weight_of_evidence": multiclass.weight_of_evidence(stage, data["sex"], good=stage.iloc[0]),
    }
    return {f"multiclass.{name}": result for name, result in results.items()}


def _run(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        assert main(words) == 0, err.getvalue()
    return out.getvalue()


def _paths(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _paths(item, f"{prefix}{key}.")


if __name__ == "__main__":
    snapshot = {
        "names": {"all": sorted(dict(public_objects()))},
        "signatures": signatures(),
        "flags": flags(),
        "columns": columns(),
        "json_keys": json_keys(),
    }
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f'"{name}": {json.dumps(entries[name])}' for name in sorted(entries))
        for section, entries in snapshot.items()
    ]
    print("{\n" + "\n},\n".join(sections) + "\n}\n}")

"""Runs checks on drawn examples, and shrinks the failures."""

import warnings
from collections.abc import Callable, Iterable
from itertools import islice
from numbers import Integral

from hypothesis.strategies import SearchStrategy

from mpcore import InputError
from mpcore.hooks import ENGINE_HOOKS, EngineWarning, Hook, OutOfTimeError, offers, resolve
from mpcore.toolkit import MissingExtraError, excerpt, unknown_name
from mpcore_fuzz.catalogue import CHECKS, Check
from mpcore_fuzz.checks.comparison import Disagreement
from mpcore_fuzz.instance import Instance
from mpcore_fuzz.kinds import Kind
from mpcore_fuzz.report import Census, Failure, Report
from mpcore_fuzz.shrinking import shrink
from mpcore_fuzz.strategies.drawing import different_examples

Progress = Callable[[Report, int, int], None]


def fuzz(
    *backends: str,
    examples: int = 200,
    seed: int = 0,
    checks: Iterable[str] | None = None,
    progress: Progress | None = None,
) -> Report:
    """Run the checks, or those named, on these presets or engines; with none, on everything that is installed.

    `progress` is called after each example with the report so far, and the check's examples done and in all.
    """
    _check_count(examples)
    report = Report(seed)
    for check, groups in _plan(backends, checks):
        for group in groups:
            trials = {backend: report.open_trial(check.name, check.subject(backend)) for backend in group}
            strategy, total = check.strategy(check.needs_exact_input(group[0])), check.count(examples)
            # Each example serves every backend that is left, so its exact answer is worked out once.
            for done, instance in enumerate(islice(different_examples(strategy, seed), total), start=1):
                if check.name == "regions":
                    report.census.add(instance)
                for backend, trial in trials.items():
                    outcome = _try(check, instance, backend)
                    trial.record(_shrunk(check, outcome) if isinstance(outcome, Failure) else outcome)
                if progress:
                    progress(report, done, total)
                if not (trials := {backend: trial for backend, trial in trials.items() if not trial.failure}):
                    break
    return report


def assert_conforms(backend: str, *, examples: int = 200, seed: int = 0) -> Report:
    """The conformance suite, for a test to call: every check of a preset or an engine. Failures raise."""
    __tracebackhide__ = True
    report = fuzz(backend, examples=examples, seed=seed)
    if report.failures:
        command = f"mpcore fuzz --backend {backend} --examples {examples} --seed {seed}"
        raise AssertionError("\n".join([*map(repr, report.failures), f"To save these as problem files: {command}"]))
    return report


def census(strategy: SearchStrategy[Instance], *, examples: int = 200, seed: int = 0) -> Census:
    """Draw different instances from a strategy, and count the kinds that they really have."""
    _check_count(examples)
    counted = Census()
    for instance in islice(different_examples(strategy, seed), examples):
        counted.add(instance)
    return counted


def replay(instance: Instance, *backends: str, checks: Iterable[str] | None = None) -> Report:
    """Run the checks, or those named, on one instance."""
    report = Report(seed=0)
    for check, groups in _plan(backends, checks):
        if (fault := check.refusal(instance)) and checks is not None:
            raise InputError(f"the check {check.name} {fault}")
        for backend in () if fault else (name for group in groups for name in group):
            report.open_trial(check.name, check.subject(backend)).record(_try(check, instance, backend))
    return report


def _check_count(examples: int) -> None:
    if not isinstance(examples, Integral) or examples < 1:
        raise InputError(f"examples must be a whole number of at least 1; got {excerpt(examples)}")


def _plan(backends: Iterable[str], names: Iterable[str] | None) -> list[tuple[Check, list[list[str]]]]:
    """Each check, with the backends that it applies to in groups that can share their examples."""
    for backend in (backends := list(backends) or _everything()):
        if not isinstance(backend, str):
            raise InputError(f"a backend is given by the name of a preset or an engine; got {excerpt(backend)}")
        resolve(backend)
    plan = []
    for name in dict.fromkeys(CHECKS if names is None else [names] if isinstance(names, str) else names):
        if name not in CHECKS:
            raise unknown_name("check", name, CHECKS)
        check, by_subject = CHECKS[name], dict[str, str]()
        for backend in backends:
            by_subject.setdefault(check.subject(backend), backend)
        tried = [backend for subject, backend in by_subject.items() if subject]
        groups = [[b for b in tried if check.needs_exact_input(b) == exact] for exact in (False, True)]
        plan.append((check, [group for group in groups if group]))
    if not any(groups for _, groups in plan):
        raise InputError(f"none of these checks applies to {', '.join(backends)}")
    return plan


def _everything() -> list[str]:
    """The presets, and the engines that none of them uses."""
    presets = offers(Hook.PRESET)
    used = {(hook, getattr(preset, hook)) for preset in presets.values() for hook in ENGINE_HOOKS}
    unused = [name for hook in ENGINE_HOOKS for name in offers(hook) if (hook, name) not in used]
    return list(dict.fromkeys([*presets, *unused]))


def _try(check: Check, instance: Instance, backend: str) -> Failure | str | None:
    """The failure or the remark that one example gives. Whatever a backend raises is its failure."""
    try:
        with warnings.catch_warnings():
            # The check "strict" reports what these would say.
            warnings.simplefilter("ignore", EngineWarning)
            return check.run(instance, backend)
    except (MissingExtraError, OutOfTimeError):
        raise
    except Exception as error:
        message = str(error) if isinstance(error, Disagreement) else f"it raised {type(error).__name__}: {error}"
        return Failure(check.name, backend, instance, message)


def _shrunk(check: Check, failure: Failure) -> Failure:
    def fails(instance: Instance) -> bool:
        nonlocal failure
        # A hairline that shrinking made would be another failure, and for a float preset none at all.
        if check.refusal(instance) or Kind.HAIRLINE in instance.kinds - failure.instance.kinds:
            return False
        if isinstance(outcome := _try(check, instance, failure.backend), Failure):
            failure = outcome
        return failure.instance is instance

    if check.shrinks:
        shrink(failure.instance, fails)
    return failure

"""A user's own detector: `function(H, y, levels, **options)`, or a class that makes one."""

import inspect
import json
import re
import threading
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from mimo_gibbs.config.values import SettingError, word
from mimo_gibbs.detectors.base import Detection, Detector, LabelParts
from mimo_gibbs.detectors.counting import DECLARED, Count
from mimo_gibbs.detectors.plugins.blame import answer_checked, blamed
from mimo_gibbs.detectors.plugins.code import load_code, takes
from mimo_gibbs.detectors.plugins.declared import declared_macs
from mimo_gibbs.detectors.plugins.doubts import about_estimates
from mimo_gibbs.detectors.plugins.forms import (
    Given,
    as_real,
    check_shape,
    complex_form,
    llrs_by_level,
    real_form,
)
from mimo_gibbs.detectors.plugins.importing import import_target
from mimo_gibbs.detectors.plugins.option_files import Files, named_files, with_full_paths
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.model.constellation import labelled_levels
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, Shape, nearest_levels
from mimo_gibbs.readers.arrays.numbers import finite_numbers
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError, RunError

PLUGIN_CODE = "the plug-in's code"
NOISE_VAR = "the meaning of its parameter noise_var"
REAL_SYMBOLS = "the complex form of real symbols"
_form = word("form", ["real", "complex"])
_building = threading.Lock()
_instances: dict[str, Callable[..., Any]] = {}
_signatures: dict[str, inspect.Signature] = {}  # each call asks for one many times
_MOST_INSTANCES = 64
_NOTHING = Given._make(np.empty((5, 0)))


class Plugin(Soft):
    name = title = "plugin"
    uses_equations = False
    _instead_of_levels: ClassVar[frozenset[str]] = frozenset({"noise_var", "prior"})

    target: str  # `module:name`
    options: dict[str, Any]
    source: str  # a fingerprint of the code
    files: Files
    root: Path | None = None  # the folder that the module is imported from
    given: Any = None  # or else the callable itself
    form: str | None = None

    @classmethod
    def find(
        cls,
        target: str | Callable[..., Any],
        options: dict[str, Any],
        special: Collection[str] = (),
        **fields: Any,
    ) -> Self:
        """Load it and check its options. The `special` ones join `fields`. Raises `ValueError`."""
        code, parameters = load_code(target)
        is_form = "form" not in parameters and options.get("form") in ("real", "complex")
        form = _form(options.pop("form")) if is_form else None
        ours = [key for key in Detector.model_fields if not takes(parameters, key)]
        shared = {key: options.pop(key) for key in (*ours, *special) if key in options}
        try:
            json.dumps(options, allow_nan=False)
            keys = {"options": options, "files": named_files(options), "form": form, **shared}
            plugin = cls.parse(code | keys | fields)
            positional, named = plugin._arguments(_NOTHING)
            plugin._signature.bind(*positional, **named)
        except SettingError:
            raise
        except (TypeError, ValueError, RunError) as error:
            message = f"cannot call {code['target']}(H, y, levels, ...): {error}"
            if re.search("argument: '(start|alphas?|random)'", message):
                message += ". Only a sampler gets that, and a sampler must yield, not return"
            raise ValueError(message) from None
        return plugin

    def detect(self, problems: Problems) -> Detection:
        returned = self.call(problems, is_soft=False)
        if returned.ndim == 3:
            return Detection(labelled_levels(returned > 0), self._macs_of(problems))
        doubts = partial(about_estimates, self.target, problems, returned)
        return Detection(
            nearest_levels(problems.levels, returned), self._macs_of(problems), doubts=doubts
        )

    def soft(self, problems: Problems, clip: float) -> Detection:
        llrs = self.call(problems, is_soft=True)
        posteriors = llrs if problems.prior is None else llrs + problems.prior
        return Detection(
            labelled_levels(posteriors > 0), self._macs_of(problems), llrs=llrs.clip(-clip, clip)
        )

    def count(self, shape: Shape) -> Count:
        """An attribute `macs` that is of no use must not stop a plug-in that was released."""
        try:
            amount = self.declared_amount(shape)
        except RunError:
            amount = None
        return Count(DECLARED, None if amount is None else lambda _: amount)

    def declared_amount(self, shape: Shape) -> float | None:
        """The MACs of one call for one vector. Raises `RunError`."""
        macs = self._declared(shape)
        return macs() if macs else None

    def _declared(self, shape: Shape, **sizes: int) -> Callable[..., float] | None:
        known = shape._asdict() | sizes | self.options
        defaults = {"iterations": 1, "restarts": 1} | self.signature_defaults()
        return declared_macs(self.target, self._function, known, defaults)

    def _macs_of(self, problems: Problems) -> Floats | None:
        """They are tallied too, since a coded link detects a vector more than once."""
        formula = self.count(problems.shape).formula
        return np.full((1, 1), len(problems) * formula(1)) if formula else None

    def for_soft_output(self) -> Self:
        if not self._has_soft_output:
            raise ValueError(
                f"{self.target} has no soft output; a plug-in that has takes a parameter 'prior'"
            )
        return super().for_soft_output()

    @property
    def _has_soft_output(self) -> bool:
        return self._asks_for("prior")

    def spec(self) -> dict[str, Any]:
        return {"name": self.target, **self._stated()}

    def _stated(self) -> dict[str, Any]:
        form = {"form": self.form} if self.form else {}
        return {**self.options, **form, **self.shared_keys()}

    def identity(self) -> dict[str, Any]:
        return self.spec()

    def basis(self, link: Link) -> dict[str, Any]:
        files = {f"the file {name}": content for name, (_, content) in self.files.items()}
        return {PLUGIN_CODE: self.source, **files, **dict.fromkeys(self.corrections(link), 2)}

    def corrections(self, link: Link) -> Iterator[str]:
        """Each way in which an earlier release called it wrongly on this link."""
        # Release 1.0.0 left such a parameter at its default, or gave it the levels.
        if self._asks_for("noise_var") and (
            not self._takes_levels_third or self._signature.parameters["noise_var"].default != 1
        ):
            yield NOISE_VAR
        if not link.constellation.is_complex and self._works_in_complex_form(False):
            yield REAL_SYMBOLS

    def label_parts(self, details: LabelParts) -> LabelParts:
        title = self.target if self.root else self.target.partition(":")[2]
        options = {key: f"{key} = {value}" for key, value in self._stated().items()}
        return {"name": title, **options, **details}

    def described(self) -> dict[str, Any]:
        """What identifies it in a result: its name, the hash of its source, and its keys."""
        keys = json.loads(
            json.dumps(self.signature_defaults(), default=_as_text, skipkeys=True),
            parse_constant=str,
        )
        return {"name": self.target, "source": self.source, "keys": keys}

    def signature_defaults(self) -> dict[str, Any]:
        """Those of a function, or of a class's call and constructor."""
        signatures = self._signature, inspect.signature(self._loaded)
        parameters = (p for signature in signatures for p in signature.parameters.values())
        return {p.name: p.default for p in parameters if p.default is not p.empty}

    def has_parameter(self, name: str) -> bool:
        return name in inspect.signature(self._loaded).parameters

    def own_values(self) -> dict[str, Any]:
        """Its own keys, whether they are stated or not."""
        return self.signature_defaults() | self.options

    def load(self) -> None:
        """Import and build it in this process. Raises `RunError`."""
        with blamed(self.target):
            _ = self._function

    @property
    def _loaded(self) -> Any:
        return import_target(self.target, self.root, self.source) if self.root else self.given

    @property
    def _function(self) -> Callable[..., Any]:
        """A class is built once in each process."""
        loaded = self._loaded
        if not inspect.isclass(self._loaded):
            return loaded  # type: ignore[no-any-return]
        keys = self._constructor_keys
        key = repr((self.target, self.source, keys, self.files))
        with _building:
            if key not in _instances:
                if len(_instances) == _MOST_INSTANCES:
                    del _instances[next(iter(_instances))]
                with blamed(self.target):
                    _instances[key] = loaded(**with_full_paths(keys, self.files))
            return _instances[key]

    @property
    def _constructor_keys(self) -> dict[str, Any]:
        return self.options

    @property
    def _signature(self) -> inspect.Signature:
        key = repr((self.target, self.source, self.options))
        if key not in _signatures:
            _signatures[key] = inspect.signature(getattr(self._function, "forward", self._function))
        return _signatures[key]

    @property
    def _takes_levels_third(self) -> bool:
        third = list(self._signature.parameters)[2:3]
        return not self._instead_of_levels.intersection(third)

    def _asks_for(self, name: str) -> bool:
        is_option = name in self.options and not inspect.isclass(self._loaded)
        return name in self._signature.parameters and not is_option

    def _offered(self, given: Given) -> dict[str, Any]:
        """What it gets if it has a parameter of that name."""
        return {"seeds": given.seeds, "noise_var": 1.0, "prior": given.prior}

    def _arguments(self, given: Given) -> tuple[list[Any], dict[str, Any]]:
        positional = [given.H, given.y]
        offered = self._offered(given)
        if self._takes_levels_third:
            positional.append(given.levels)
        else:
            offered["levels"] = given.levels
        named = {name: value for name, value in offered.items() if self._asks_for(name)}
        if not inspect.isclass(self._loaded):
            named |= with_full_paths(self.options, self.files)
        return positional, named

    def call(self, problems: Problems, is_soft: bool) -> Floats:
        """Estimates (B, n) or LLRs (B, n, bits a level), whatever form the plug-in works in."""
        is_complex = self._works_in_complex_form(problems.is_complex)
        given = complex_form(problems) if is_complex else real_form(problems)
        with blamed(self.target):
            positional, named = self._arguments(given)
            if not is_soft and self._has_optional_prior:
                del named["prior"]
            returned = self._function(*positional, **named)
        with answer_checked(self.target):
            if inspect.isgenerator(returned):
                raise InputError("it returned a generator; a sampler must itself yield")
            result = finite_numbers(returned, "its result")
            gives_llrs = is_soft or (result.ndim == 3 and self._asks_for("prior"))
            check_shape(result, given.prior.shape, gives_llrs, self._states_complex_form)
        if not self._states_complex_form:
            return result
        return llrs_by_level(result, problems) if gives_llrs else as_real(result, problems)

    @property
    def _states_complex_form(self) -> bool:
        return (self.form or getattr(self._loaded, "form", "real")) == "complex"

    def _works_in_complex_form(self, are_symbols_complex: bool) -> bool:
        return self._states_complex_form and (are_symbols_complex or self._weighs_states)

    @property
    def _weighs_states(self) -> bool:
        """One that only estimates real symbols is better off in the real form."""
        return self._asks_for("prior")

    @property
    def _has_optional_prior(self) -> bool:
        if not self._asks_for("prior"):
            return False
        return self._signature.parameters["prior"].default is not inspect.Parameter.empty


def _as_text(value: Any) -> str:
    """A default that JSON cannot hold, without its address."""
    return getattr(value, "__name__", type(value).__name__)

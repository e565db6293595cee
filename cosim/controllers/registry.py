"""Finds a controller by name and builds it with its options."""

import hashlib
import importlib
import inspect
import re
import sys
import typing
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import pydantic

from cosim import controllers as own
from cosim.errors import InputError
from cosim.interface.controller import Controller, check_attributes
from cosim.phrases import suggest

BUILT_IN: dict[str, type[Controller]] = {
    "eager": own.Eager,
    "price": own.Price,
    "netflow": own.Netflow,
    "netflow-ac": own.NetflowAC,
    "stochastic": own.Stochastic,
    "edf": own.EarliestDeparture,
    "llf": own.LeastLaxity,
    "quadratic": own.Quadratic,
    "dp": own.DynamicProgramming,
    "aggregate": own.Aggregate,
    "v2g": own.VehicleToGrid,
}
_ATTRIBUTES = ("horizon_hours", "on_arrival")
_ANY_TYPE = pydantic.ConfigDict(arbitrary_types_allowed=True)
Options = Mapping[str, Mapping[str, Any]]


def installed() -> dict[str, metadata.EntryPoint]:
    """The controllers that other packages offer, by name. None can take a built-in name."""
    return {
        point.name: point for point in metadata.entry_points(group="cosim.controllers") if point.name not in BUILT_IN
    }


def resolve(controller: Controller | type[Controller] | str, options: Options) -> tuple[str, Controller]:
    """A controller's name in results, and an instance. `options` is the scenario's [controller] section."""
    found = _find(controller) if isinstance(controller, str) else controller
    kind = found if isinstance(found, type) else type(found)
    if not issubclass(kind, Controller):
        raise InputError(f'Controller "{controller}": {kind.__name__} is not a subclass of cosim.Controller.')
    name = next((name for name, known in BUILT_IN.items() if known is kind), kind.__name__)
    name = controller if isinstance(controller, str) and ":" not in controller else name
    instance = _build(name, found, options.get(name, {})) if isinstance(found, type) else found
    check_attributes(f'Controller "{name}"', instance.horizon_hours, instance.on_arrival)
    if getattr(instance.plan, "__func__", None) is Controller.plan:
        raise InputError(f'Controller "{name}" has no method plan(self, view).')
    return name, instance


def resolve_all(names: Sequence[str], options: Options) -> tuple[dict[str, Controller], list[str]]:
    """The controllers of one comparison by name, and notes on options that none of them takes."""
    controllers: dict[str, Controller] = {}
    for given in dict.fromkeys(names):
        name, controller = resolve(given, options)
        if name.casefold() in map(str.casefold, controllers):  # each gets a folder, and some disks ignore case
            raise InputError(f'Two controllers are named "{name}". Rename the class of one.')
        controllers[name] = controller
    notes = []
    for name in options.keys() - controllers.keys():
        hint = suggest(name, [*BUILT_IN, *controllers])
        if name in BUILT_IN:
            _build(name, BUILT_IN[name], options[name])
        elif hint.startswith("Did") and name not in installed():
            raise InputError(f"[controller.{name}]: there is no such controller. {hint}")
        else:
            notes.append(f"Not used, as no controller in this run has that name: [controller.{name}].")
    return controllers, notes


def _find(name: str) -> Any:
    if name in BUILT_IN:
        return BUILT_IN[name]
    others = {} if ":" in name else installed()
    source, _, attribute = (f"{others[name].module}:{others[name].attr}" if name in others else name).rpartition(":")
    if not source:
        hint = (
            f"Name its class too: {name}:MyController." if name.endswith(".py") else suggest(name, [*BUILT_IN, *others])
        )
        raise InputError(f'Unknown controller "{name}". {hint}')
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f'Controller "{name}": there is no file {source}.')
    try:
        module = _import_file(Path(source)) if source.endswith(".py") else importlib.import_module(source)
    except (Exception, SystemExit) as error:  # whatever the user's code does while it loads
        raise InputError(f'Controller "{name}": {source} does not load. {type(error).__name__}: {error}') from error
    if not hasattr(module, attribute):
        classes = [
            key for key, value in vars(module).items() if isinstance(value, type) and issubclass(value, Controller)
        ]
        hint = suggest(attribute, classes) if classes else "It defines no controller."
        raise InputError(f'Controller "{name}": {source} has no class {attribute}. {hint}')
    return getattr(module, attribute)


def _import_file(path: Path) -> ModuleType:
    digest = hashlib.sha256(bytes(path.resolve()) + path.read_bytes()).hexdigest()[:12]
    name = f"{re.sub(r'[^a-zA-Z0-9]', '_', path.stem)}_{digest}"
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path.resolve())
    sys.path.append(str(path.resolve().parent))  # so that it can import the files beside it
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _build(name: str, kind: type[Controller], options: Mapping[str, Any]) -> Controller:
    parameters, arguments = inspect.signature(kind).parameters, dict(options)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    attributes = {key: arguments.pop(key) for key in _ATTRIBUTES if key in arguments and key not in parameters}
    for key, value in arguments.items():
        if key not in parameters and not takes_any:
            raise InputError(f'Unknown key "controller.{name}.{key}". {suggest(key, [*parameters, *_ATTRIBUTES])}')
        try:
            hint = typing.get_type_hints(kind.__init__, include_extras=True).get(key, Any)
            arguments[key] = pydantic.TypeAdapter(hint, config=_ANY_TYPE).validate_python(value)
        except pydantic.ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Input ")
            raise InputError(f"controller.{name}.{key} = {value!r}: {cause}.") from None
        except (NameError, pydantic.PydanticUserError):
            pass  # an annotation that cannot be checked leaves the value as it is
    try:
        controller = kind(**arguments)
    except InputError as error:
        raise InputError(f"[controller.{name}]: {error}") from error
    except Exception as error:
        raise InputError(f"[controller.{name}]: it cannot be built. {type(error).__name__}: {error}") from error
    for key, value in attributes.items():
        setattr(controller, key, value)
    return controller

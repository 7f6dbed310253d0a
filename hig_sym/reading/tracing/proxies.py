"""Twins of modules, classes and objects. They twin their attributes as those are read, and keep writes."""

import functools
import inspect
import types
from typing import TYPE_CHECKING, Any

from hig_sym.reading.tracing.arrays import real
from hig_sym.reading.tracing.refusal import refusal

if TYPE_CHECKING:
    from hig_sym.reading.tracing.twins import World

_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul")
_SPECIAL_METHODS = [
    f"__{name}__"
    for name in (
        *("call", "getitem", "setitem", "len", "iter", "next", "contains", "bool", "enter", "exit", "array"),
        *("neg", "abs", "float", "int", "index", "lt", "le", "gt", "ge", "eq", "ne", "hash"),
        *(prefix + name for name in _ARITHMETIC for prefix in ("", "r", "i")),
    )
]
_ABSENT: Any = object()


class Proxy:
    __slots__ = ("__dict__", "_store", "_twin_of", "_world")
    _store: Any
    _twin_of: Any
    _world: "World"

    def __init__(self, world: "World", original: Any, name: str) -> None:
        object.__setattr__(self, "_world", world)
        object.__setattr__(self, "_twin_of", original)
        object.__setattr__(self, "_store", world.watch(self.__dict__, original, name))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._twin_of)

    def __eq__(self, other: object) -> bool:
        return real(other) is self._twin_of

    def __hash__(self) -> int:
        return hash(self._twin_of)

    def _keep(self, name: str, value: Any) -> Any:
        return self._store.load(name, self._world.twin(value, name))


class Module(Proxy):
    def __getattr__(self, name: str) -> Any:
        return self._keep(name, getattr(self._twin_of, name))


class Class(Proxy):
    def __getattr__(self, name: str) -> Any:
        value = self._world.class_attribute(self._twin_of.__mro__, name, None, self)
        return getattr(self._twin_of, name) if value is _ABSENT else value

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        kind = self._twin_of
        if kind.__new__ is not object.__new__ or type(kind).__call__ is not type.__call__:
            return kind(*arguments, **options)
        instance = instance_twin(self._world, object.__new__(kind), kind.__name__)
        self._world.forget(instance._store)
        if kind.__init__ is not object.__init__:
            self._world.function(kind.__init__)(instance, *arguments, **options)
        return instance

    def __instancecheck__(self, value: object) -> bool:
        return isinstance(value, self._twin_of)

    def __subclasscheck__(self, other: type) -> bool:
        return issubclass(real(other), self._twin_of)


class Instance(Proxy):
    def __getattr__(self, name: str) -> Any:
        original, world = self._twin_of, self._world
        declared = inspect.getattr_static(type(original), name, None)
        if isinstance(declared, types.MemberDescriptorType) or (
            name in getattr(original, "__dict__", ()) and not isinstance(declared, property)
        ):
            return self._keep(name, getattr(original, name))
        value = world.class_attribute(type(original).__mro__, name, self, world.twin(type(original)))
        return self._keep(name, getattr(original, name)) if value is _ABSENT else value

    def __setattr__(self, name: str, value: Any) -> None:
        declared = inspect.getattr_static(type(self._twin_of), name, None)
        if isinstance(declared, property) and declared.fset:
            self._world.twin(declared.fset)(self, value)
        else:
            self.__dict__[name] = value


class Inherited:
    """What super() gives."""

    def __init__(self, world: "World", after: type, owner: Any) -> None:
        kind = owner._twin_of if type(owner) is Class else owner.__class__
        bases = kind.__mro__[kind.__mro__.index(after) + 1 :]
        instance = None if type(owner) is Class else owner
        self.find = functools.partial(world.class_attribute, bases, instance=instance, owner=world.twin(kind))

    def __getattribute__(self, name: str) -> Any:
        value = object.__getattribute__(self, "find")(name)
        if value is _ABSENT and name != "__init__":
            raise refusal(f"inherits {name} from code that cannot be recorded")
        return (lambda: None) if value is _ABSENT else value


def find_in_classes(world: "World", bases: tuple[type, ...], name: str, instance: Any, owner: Any) -> Any:
    """An attribute of the first class that has it, bound as Python would bind it."""
    for base in bases[:-1]:  # The last is `object`.
        holder = world.twin(base)
        if type(holder) is Class and name in holder.__dict__:
            return holder.__dict__[name]
        if (value := vars(base).get(name, _ABSENT)) is _ABSENT:
            continue
        if isinstance(value, staticmethod):
            return world.twin(value.__func__)
        if isinstance(value, classmethod):
            return types.MethodType(world.twin(value.__func__), owner)
        if isinstance(value, property | functools.cached_property) and instance is not None:
            return world.twin(value.fget if isinstance(value, property) else value.func)(instance)
        if callable(value) and hasattr(type(value), "__get__") and not inspect.ismethoddescriptor(value):
            return world.twin(value) if instance is None else types.MethodType(world.twin(value), instance)
        if hasattr(value, "cache_info") and instance is not None:
            return types.MethodType(world.twin(value), instance)
        return (
            _ABSENT
            if hasattr(type(value), "__get__") or type(holder) is not Class
            else holder._keep(name, value)
        )
    return _ABSENT


def instance_twin(world: "World", original: Any, name: str) -> Instance:
    methods = tuple(
        each for each in _SPECIAL_METHODS if inspect.isfunction(getattr(type(original), each, None))
    )
    return _with_special_methods(methods)(world, original, name)


@functools.cache
def _with_special_methods(names: tuple[str, ...]) -> type[Instance]:
    """Python looks these up on the type, so each set of them needs a class."""

    def forwarding(name: str) -> Any:
        return lambda self, /, *arguments, **options: self.__getattr__(name)(*arguments, **options)

    return type("Instance", (Instance,), {name: forwarding(name) for name in names})

"""Copies of what a method yields, which stay as they are while its fit goes on.

`copy.deepcopy` shares functions and classes, and with them every variable that they close over. A density is often
written just so, as a few lambdas or a class inside `fit`, so the method's own functions are copied too.
"""

import copy
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any


def snapshot(value: object, own_files: Collection[str]) -> Any:
    return _Copier(own_files).copy(value)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Copier:
    def __init__(self, own_files: Collection[str]) -> None:
        self._own_files = own_files
        self._copies: dict[int, Any] = {}
        self._subclasses: dict[type, type] = {}
        # An id stands for an object only while the object lives.
        self._originals: list[object] = []

    def copy(self, value: Any) -> Any:
        if id(value) not in self._copies:
            self._originals.append(value)
            try:
                self._copies[id(value)] = self._rebuild(value)
            except Exception:
                # Locks, files and the like are shared. Whether that mattered is checked when the copy is scored.
                self._copies[id(value)] = value
        return self._copies[id(value)]

    def _rebuild(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, type | ModuleType):
            return value
        if kind is FunctionType:
            return self._function(value) if self._is_own(value) else value
        if kind is MethodType:
            return MethodType(self.copy(value.__func__), self.copy(value.__self__))
        if kind is partial:
            return partial(self.copy(value.func), *self.copy(value.args), **self.copy(value.keywords))
        if kind is list:
            items = self._copies[id(value)] = list[Any]()
            items.extend(map(self.copy, value))
            return items
        if kind is dict:
            entries = self._copies[id(value)] = dict[Any, Any]()
            entries.update({key: self.copy(item) for key, item in value.items()})
            return entries
        if kind is tuple or (isinstance(value, tuple) and hasattr(value, "_fields")):
            return tuple.__new__(self._class(kind), map(self.copy, value))
        if isinstance(value, list | dict) or hasattr(value, "__deepcopy__") or not hasattr(value, "__dict__"):
            return copy.deepcopy(value, self._copies)
        return self._instance(value)

    def _instance(self, value: Any) -> Any:
        clone = self._copies[id(value)] = copy.copy(value)
        if clone is not value:
            vars(clone).update({name: self.copy(item) for name, item in vars(value).items()})
            if (kind := self._class(type(value))) is not type(value):
                object.__setattr__(clone, "__class__", kind)
        return clone

    def _is_own(self, value: object) -> bool:
        return isinstance(value, FunctionType) and value.__code__.co_filename in self._own_files

    def _function(self, function: FunctionType) -> FunctionType:
        code, cells = function.__code__, function.__closure__ or ()
        scope, new_cells = dict(function.__globals__), tuple(CellType() for _ in cells)
        clone = self._copies[id(function)] = FunctionType(code, scope, function.__name__, None, new_cells)
        clone.__defaults__ = self.copy(function.__defaults__)
        clone.__kwdefaults__ = self.copy(function.__kwdefaults__)
        vars(clone).update(vars(function))
        scope.update({name: self.copy(scope[name]) for name in _names_in(code) if name in scope})
        for cell, new_cell in zip(cells, new_cells, strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                new_cell.cell_contents = self.copy(cell.cell_contents)
        return clone

    def _class(self, kind: type) -> type:
        """A subclass whose methods are copies, if the class has any of the method's own."""
        if kind not in self._subclasses:
            members = {name: member for base in reversed(kind.__mro__) for name, member in vars(base).items()}
            own = {
                name: member
                for name, member in members.items()
                if not (name.startswith("__") and name != "__call__")
                and self._is_own(member.fget if isinstance(member, property) else getattr(member, "__func__", member))
            }
            subclass = self._subclasses[kind] = type(kind.__name__, (kind,), {"__slots__": ()}) if own else kind
            for name, member in own.items():
                if isinstance(member, property):
                    setattr(subclass, name, member.getter(self.copy(member.fget)))
                elif isinstance(member, staticmethod | classmethod):
                    setattr(subclass, name, type(member)(self.copy(member.__func__)))
                else:
                    setattr(subclass, name, self.copy(member))
        return self._subclasses[kind]

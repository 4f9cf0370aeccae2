"""The states that a formula may name: its owner's, and other agents' as `agent.state`."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from stl_agc_core.formula.hints import hint
from stl_agc_core.formula.spellings import CONSTANTS
from stl_agc_core.formula.syntax import Signature, State
from stl_agc_core.geometry.shapes import Shape


@dataclass(frozen=True)
class Scope:
    """The signatures of the formula's owner, if it has one, and of the other agents."""

    own: Signature | None
    others: Mapping[str, Signature]
    regions: Mapping[str, Shape] | None = None
    """The named regions. None where shapes have no meaning, as in a model's dynamics."""

    def _signature(self, agent: str | None) -> Signature | None:
        return self.own if agent is None else self.others.get(agent)

    def _readings(self, word: str) -> Iterator[tuple[str | None, str, Signature]]:
        """Yield each way to take the word as an agent and a name: a field's path has dots too."""
        for dot in re.finditer(r"\.", word):
            if signature := self.others.get(word[: dot.start()]):
                yield word[: dot.start()], word[dot.end() :], signature
        if self.own:
            yield None, word, self.own

    def look_up(self, word: str) -> State | tuple[State, ...] | None:
        """Return the state or the vector of states that the word names, if any."""
        for agent, name, signature in self._readings(word):
            if name in signature.states:
                return State(name, agent)
            if name in signature.vectors:
                return tuple(State(entry, agent) for entry in signature.vectors[name])
            for vector, entries in signature.vectors.items() if "[" in name else ():
                for index, entry in enumerate(entries):
                    if name == f"{vector}[{index}]":
                        return State(entry, agent)
            if name == "θ" and "theta" in signature.states:
                return State("theta", agent)
            if signature.open and word.lower() not in CONSTANTS:
                return State(name, agent)
        return None

    def extreme_of(self, function: str, word: str) -> State | None:
        """Return the signal for `min(word)` or `max(word)`, if the word names a recorded array."""
        for agent, name, signature in self._readings(word):
            known, whole = (*signature.states, *signature.vectors), f"{function}({name})"
            if whole in known or (signature.open and name not in known):
                return State(whole, agent)
        return None

    def why_unknown(self, word: str, constants: Iterable[str]) -> tuple[str, str]:
        """Return the cause and the remedy for a word that names nothing."""
        prefix, _, name = word.rpartition(".")
        for agent, rest, signature in self._readings(word):
            if agent or not (prefix and self.others):
                known = [*signature.states, *signature.vectors, *(() if agent else constants)]
                return "is not a known state", hint(rest, known)
        if prefix and self.others:
            return "names an unknown agent", hint(prefix, self.others)
        if self.others:
            agent = next(iter(self.others))
            return "does not say whose state it is", f"Name the agent, as in `{agent}.{name[:60]}`."
        return "is not a known constant", hint(word, [*constants, "pi"])

    def may_be_flag(self, state: State) -> bool:
        """Return whether the state is true or false, or is a signal not yet seen."""
        signature = self._signature(state.agent)
        assert signature
        return state.name in signature.flags or (
            signature.open and state.name not in signature.states
        )

    def is_heading(self, state: State) -> bool:
        """Return whether the state lives on the circle."""
        signature = self._signature(state.agent)
        return signature is not None and state.name in signature.angles

    def may_be_angle(self, states: Collection[State]) -> bool:
        """Return whether a quantity made of these states could be an angle.

        Any could be, except a pose's position, its `speed`, and the temperature `T`.
        """

        def is_length(state: State) -> bool:
            signature = self._signature(state.agent)
            return state.name in ("x", "y", "z") and bool(signature and signature.angles)

        return any(state.name not in ("T", "speed") and not is_length(state) for state in states)

"""The states that a formula may name: its owner's, and other agents' as `agent.state`."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from stl_agc_core.formula.syntax import Signature, State
from stl_agc_core.formula.tokens import suggestion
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

    def look_up(self, word: str) -> State | tuple[State, ...] | None:
        """Return the state or the vector of states that the word names, if any."""
        prefix, _, name = word.rpartition(".")
        agent = prefix or None
        signature = self._signature(agent)
        if signature is None:
            return None
        if name in signature.states:
            return State(name, agent)
        if name in signature.vectors:
            return tuple(State(entry, agent) for entry in signature.vectors[name])
        if name == "θ" and "theta" in signature.states:
            return State("theta", agent)
        return None

    def why_unknown(self, word: str, constants: Iterable[str]) -> tuple[str, str]:
        """Return the cause and the remedy for a word that names nothing."""
        prefix, _, name = word.rpartition(".")
        if signature := self._signature(prefix or None):
            known = [*signature.states, *signature.vectors, *(() if prefix else constants)]
            return "is not a known state", suggestion(name, known)
        if prefix and self.others:
            return "names an unknown agent", suggestion(prefix, self.others)
        if prefix:
            return "names an agent, but only own states can be read here", "Drop the agent's name."
        if self.others:
            agent = next(iter(self.others))
            return "does not say whose state it is", f"Name the agent, as in `{agent}.{name[:60]}`."
        return "is not a known constant", suggestion(name, [*constants, "pi"])

    def is_heading(self, state: State) -> bool:
        """Return whether the state lives on the circle."""
        signature = self._signature(state.agent)
        return signature is not None and state.name in signature.angles

    def may_be_angle(self, states: Collection[State]) -> bool:
        """Return whether a quantity made of these states could be an angle.

        Any state of a model that declares no angles could be one, except the temperature `T`.
        """
        return any(
            self.is_heading(state)
            or (state.name != "T" and not getattr(self._signature(state.agent), "angles", ()))
            for state in states
        )

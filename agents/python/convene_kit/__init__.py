"""The SDK for Python agents in Convene runs. See docs/python-kit.md."""

from .answers import prompt_for, read_answer
from .assessment import Assessment, Recommendation, strictest
from .bootstrap import Bootstrap, PanelMember
from .deliberation import deliberate
from .feed import SessionEndedError
from .model import Model
from .serving import Agent, serve
from .session import Session
from .specialist import NotUnderstoodError, Reasoner, serve_specialist

__all__ = [
    "Agent",
    "Assessment",
    "Bootstrap",
    "Model",
    "NotUnderstoodError",
    "PanelMember",
    "Reasoner",
    "Recommendation",
    "Session",
    "SessionEndedError",
    "deliberate",
    "prompt_for",
    "read_answer",
    "serve",
    "serve_specialist",
    "strictest",
]

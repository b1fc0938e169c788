"""The SDK for Python agents in Convene runs. See docs/python-kit.md."""

from .answers import parse_assessment, prompt_for, read_answer
from .assessment import Assessment, Recommendation, strictest
from .bootstrap import Bootstrap, PanelMember
from .deliberation import deliberate
from .feed import SessionEndedError
from .gateway import Gateway, GatewayError
from .model import Model
from .replies import find_answer
from .reply_text import UnreadableAnswerError
from .serving import Agent, serve
from .session import Session
from .specialist import NotUnderstoodError, Reasoner, serve_specialist

__all__ = [
    "Agent",
    "Assessment",
    "Bootstrap",
    "Gateway",
    "GatewayError",
    "Model",
    "NotUnderstoodError",
    "PanelMember",
    "Reasoner",
    "Recommendation",
    "Session",
    "SessionEndedError",
    "UnreadableAnswerError",
    "deliberate",
    "find_answer",
    "parse_assessment",
    "prompt_for",
    "read_answer",
    "serve",
    "serve_specialist",
    "strictest",
]

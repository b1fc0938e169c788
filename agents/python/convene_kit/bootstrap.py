"""The bootstrap document: an agent's connection details and inputs for one run."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from .gateway import Gateway


@dataclass(frozen=True)
class PanelMember:
    participant_id: str
    kind: str = "hosted"
    #: The message types that the member's manifest declares, or None if it declares none.
    message_types: list[str] | None = None
    role: str = ""


@dataclass(frozen=True)
class Bootstrap:
    participant_id: str
    session_id: str
    mode: str
    runtime_url: str
    secure: bool
    allow_insecure: bool
    auth_token: str = field(repr=False)
    initiator_id: str
    panel: list[PanelMember]
    #: The scenario's `contextTemplate`, rendered with the run's inputs.
    context: Mapping[str, Any]
    policy_rules: Mapping[str, Any]
    #: The document's whole `metadata`, including keys that have no field in this class.
    metadata: Mapping[str, Any]
    #: Only an agent that a worker hosts has one.
    gateway: Gateway | None = None
    participants: list[str] = field(default_factory=list)

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Self:
        required = ("participant_id", "session_id", "mode", "runtime_url", "auth_token")
        if missing := [key for key in required if not document.get(key)]:
            raise ValueError(f"The bootstrap document has no {', '.join(missing)}")
        metadata = document.get("metadata") or {}
        gateway = document.get("gateway")
        return cls(
            **{key: document[key] for key in required},
            secure=document.get("secure", True),
            allow_insecure=document.get("allow_insecure", False),
            initiator_id=metadata.get("initiator_id", ""),
            panel=[
                PanelMember(
                    member["participant_id"],
                    member["kind"],
                    member.get("message_types"),
                    member.get("role", ""),
                )
                for member in metadata.get("panel", [])
            ],
            context=metadata.get("session_context") or {},
            policy_rules=metadata.get("policy_rules") or {},
            metadata=metadata,
            gateway=Gateway(gateway["url"], gateway["token"]) if gateway else None,
            participants=document.get("participants") or [],
        )


def read_bootstrap_file() -> dict[str, Any]:
    path = os.environ.get("MACP_BOOTSTRAP_FILE")
    if not path:
        raise SystemExit("Set MACP_BOOTSTRAP_FILE to the path of a run's bootstrap document.")
    try:
        document: dict[str, Any] = json.loads(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise SystemExit(f"Cannot read the bootstrap document {path}: {error}") from error
    return document

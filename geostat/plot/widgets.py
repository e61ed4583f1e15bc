"""What the reader of the HTML can move. Each is a script of that name, and needs no network and no server."""

import html
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Widget:
    name: str
    scene: dict[str, Any]
    description: str

    def _repr_html_(self) -> str:
        script = Path(__file__).with_name(f"{self.name}.js").read_text(encoding="utf-8")
        scene = html.escape(json.dumps(self.scene, separators=(",", ":"), allow_nan=False))
        return f'<div class="{self.name}" data-scene="{scene}"></div><script>{script}</script>'

    def __repr__(self) -> str:
        return self.description

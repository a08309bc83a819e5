"""Where the built-in model lies. `sleepnet pretrain` makes it; docs/builtin.md is its card."""

from pathlib import Path

NAME = "builtin"
FOLDER = Path(__file__).parent / "model"

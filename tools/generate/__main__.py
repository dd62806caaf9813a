"""Rewrites the files that are made from the option table: python -m tools.generate"""

from tools.generate import GENERATED, ROOT

for name, write in GENERATED.items():
    (ROOT / name).write_text(write())

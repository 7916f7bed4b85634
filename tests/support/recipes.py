"""`python recipes.py PAGE SECTION...` runs each section's code blocks in order, in an empty folder, as a user would.

A block whose first line is a comment with a file's name is saved under that name. A section's `python` blocks are one
program, which runs last.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path


def run_section(page, title):
    (section,) = re.findall(rf"^## {re.escape(title)}\n(.*?)(?=^## |\Z)", page, re.MULTILINE | re.DOTALL)
    program = []
    with tempfile.TemporaryDirectory() as folder:
        for language, text in re.findall(r"^```(\w+)\n(.*?)^```", section, re.MULTILINE | re.DOTALL):
            if file := re.match(r"# (\w+\.\w+)\n", text):
                Path(folder, file[1]).write_text(text, "utf-8")
            elif language == "python":
                program.append(text)
            else:
                subprocess.run(["bash", "-euc", text], cwd=folder, check=True)
        if not program:
            raise SystemExit(f"{title} has no python block")
        subprocess.run([sys.executable, "-c", "\n".join(program)], cwd=folder, check=True)
    print(f"{title}: the recipe ran")


if __name__ == "__main__":
    for name in sys.argv[2:]:
        run_section(Path(sys.argv[1]).read_text("utf-8"), name)

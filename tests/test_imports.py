import subprocess
import sys

IMPORT_ALL = """
import importlib, pkgutil, sys
for name in ("affectstream.pipeline", "affectstream.evaluate"):
    for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        importlib.import_module(module.name)
print(*sys.modules)
"""


def test_the_pipeline_and_evaluation_load_no_qt_until_a_window_is_wanted():
    result = subprocess.run([sys.executable, "-c", IMPORT_ALL], stdout=subprocess.PIPE, text=True, check=True)
    loaded = set(result.stdout.split())
    assert "affectstream.pipeline.labelling" in loaded
    assert not loaded & {"PySide6", "pyqtgraph"}

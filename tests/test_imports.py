"""What the package's files import. `make lint` holds the order of its folders."""

import subprocess
import sys
from graphlib import TopologicalSorter

import grimp
from conftest import EXAMPLE


def test_no_files_import_each_other_even_within_a_function():
    graph = grimp.build_graph("qcontrol", cache_dir=None)
    imports = {each: graph.find_modules_directly_imported_by(each) for each in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)


def test_the_reports_example_loads_no_feature_that_it_does_not_use():
    code = "import sys, qcontrol.__main__ as m\ntry: m.main()\nfinally: print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code, "trace", EXAMPLE], text=True)
    loaded = [name for name in output.split() if name.startswith("qcontrol.")]
    features = {"fleet", "charts", "chart", "sampling", "rates", "continuous", "risk", "json_csv"}
    assert not [name for name in loaded if features & set(name.split("."))]
    assert 50 < len(loaded) < 100

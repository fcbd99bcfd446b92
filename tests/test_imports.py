"""What the package's files import. `make lint` holds the order of its folders."""

from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other_even_within_a_function():
    graph = grimp.build_graph("qcontrol", cache_dir=None)
    imports = {each: graph.find_modules_directly_imported_by(each) for each in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)

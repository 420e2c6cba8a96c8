"""import-linter finds circles between siblings, but none that pass through an `__init__.py`."""

import grimp


def test_no_package_is_imported_by_a_module_that_it_imports():
    graph = grimp.build_graph("elqrelay", "elqrelay_services", "elqrelay_tools", cache_dir=None)
    circles = [
        (package, *chain)
        for package in filter(graph.find_children, graph.modules)
        for imported in graph.find_modules_directly_imported_by(package)
        if (chain := graph.find_shortest_chain(imported, package))
    ]
    assert circles == []

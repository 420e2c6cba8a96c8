from tests.inprocess.fixtures import module_stack, scene, stack  # noqa: F401

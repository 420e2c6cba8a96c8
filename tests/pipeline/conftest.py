from tests.inprocess.fixtures import module_stack, scene, services, stack  # noqa: F401

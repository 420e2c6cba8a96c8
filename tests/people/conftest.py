from tests.inprocess.fixtures import module_stack, scene, services, stack  # noqa: F401
from tests.people.sender import sender  # noqa: F401

from tests.chromium import browser, page  # noqa: F401
from tests.inprocess.fixtures import module_stack, scene, services, stack  # noqa: F401

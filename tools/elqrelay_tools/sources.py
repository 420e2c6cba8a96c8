"""Where the template and the code that it deploys are, in a checkout or in an installed wheel."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "project"

ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]
TEMPLATE = ROOT / "template.yaml"
SERVICES = "elqrelay_services"  # their package

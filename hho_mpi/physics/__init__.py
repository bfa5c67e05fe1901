"""What is added to the paper's equations: a module or a folder for each piece of physics.

Every one is imported here, so its keys, boundaries, fields and terms need no mention elsewhere.
docs/architecture.md has the recipes.
"""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

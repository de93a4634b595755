"""Imports the libraries that only an extra installs."""

import importlib
from typing import Any


def imported(module: str, extra: str, need: str) -> Any:
    """`need` opens the error's message, and says what the module is wanted for."""
    library = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name in (module, library):
            fix = f"install tailq with the {extra} extra, pip install 'tailq[{extra}]'"
        else:
            # pip allows some pairs that do not work, such as a new pyarrow with NumPy 1.
            fix = (
                f"{library} is installed but does not load ({error}); "
                "install a version of it that suits the other packages"
            )
        raise ImportError(f"{need}: {fix}") from error

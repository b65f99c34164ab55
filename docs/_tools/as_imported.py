"""An extension of Griffe, which reads the code for the reference without running it.

Decorators add the solver's options to signatures and docstrings. So these are taken
from the imported functions, as ``help`` shows them.
"""

import inspect
from typing import Any

import griffe

import drp


class AsImported(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, loader: griffe.GriffeLoader, **_: Any) -> None:
        for name in drp.__all__:
            imported, read = getattr(drp, name), pkg[name].final_target
            if not read.is_function:
                continue
            read.parameters = griffe.Parameters(
                *(
                    _parameter(each, read)
                    for each in inspect.signature(imported).parameters.values()
                )
            )
            read.docstring = griffe.Docstring(
                inspect.getdoc(imported) or "",
                parent=read,
                parser=loader.docstring_parser,
                parser_options=loader.docstring_options,
            )


def _parameter(imported: inspect.Parameter, function: griffe.Function) -> griffe.Parameter:
    if imported.name in function.parameters:
        return function.parameters[imported.name]
    annotation = imported.annotation
    return griffe.Parameter(
        imported.name,
        annotation=annotation
        if isinstance(annotation, str)
        else inspect.formatannotation(annotation),
        kind=griffe.ParameterKind[imported.kind.name.lower()],
        default=None if imported.default is imported.empty else repr(imported.default),
    )

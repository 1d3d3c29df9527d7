"""A model of submodels (the package comp) as one model. Each file is screened before libsbml opens it."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import libsbml

from gsa import limits
from gsa.errors import QUOTED, refuse
from gsa.model.sbml.loading import load, place, refuse_errors

# http:, urn: or //host, but not a drive such as C:
_ADDRESS = re.compile(r"[A-Za-z][\w+.-]+:|[/\\]{2}")
_FILE_SCHEME = re.compile(r"^file:(//(?=/))?(/(?=[A-Za-z]:))?")
_OPTIONS = {
    "flatten comp": True,
    "performValidation": False,  # it would refuse a model for its units or annotations
    "abortIfUnflattenable": "none",  # required packages are refused as each file is read
}


def flatten(document: Any, path: Path) -> None:
    parts = document.getModel().getPlugin("comp")
    if parts is None or not parts.getNumSubmodels():
        return
    _Hierarchy(path, document).size(path, document.getModel().getId(), ())

    options = libsbml.ConversionProperties()
    for key, value in _OPTIONS.items():
        options.addOption(key, value)
    document.getErrorLog().clearLog()
    document.setLocationURI(f"file:{path.absolute().as_posix()}")
    status = document.convert(options)
    refuse_errors(document, path)
    if status != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise refuse(path, "the submodels (package 'comp') cannot be flattened", "Export the model as one flat model.")


class _Hierarchy:
    """Follows every submodel, through all the files, without making a copy of any."""

    def __init__(self, path: Path, document: Any) -> None:
        self.top = path
        self.documents = {path.resolve(): document}
        self.sizes: dict[tuple[Path, str], int] = {}

    def size(self, path: Path, name: str, within: tuple[tuple[Path, str], ...]) -> int:
        """The elements that the model `name` of a file has once it is flat."""
        key = (path.resolve(), name)
        if key in within:
            raise refuse(path, f"the model '{name}' is a submodel of itself (package 'comp')", "Break the circle.")
        if len(within) > limits.EXPRESSION_DEPTH:
            message = f"submodels are nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels"
            raise refuse(path, message, "Export the model as one flat model.")
        if key[0] not in self.documents:
            self.documents[key[0]] = load(path)
        if key not in self.sizes:
            self.sizes[key] = self._count(self.documents[key[0]], path, name, (*within, key))

        if self.sizes[key] > limits.SBML_ELEMENTS:
            message = f"with its submodels the model has more than the limit of {limits.SBML_ELEMENTS:,} elements"
            raise refuse(self.top, message, "Use a smaller model.")
        return self.sizes[key]

    def _count(self, document: Any, path: Path, name: str, within: tuple[tuple[Path, str], ...]) -> int:
        library = document.getPlugin("comp")
        if name and library and (external := library.getExternalModelDefinition(name)):
            return self.size(self._source(external, path), external.getModelRef(), within)

        model = document.getModel()
        if name and name != model.getId():
            model = library.getModelDefinition(name) if library else None
        if model is None:
            raise refuse(path, f"a submodel refers to the model '{name}', which is not here", "Correct its modelRef.")

        parts = model.getPlugin("comp")
        submodels = parts.getListOfSubmodels() if parts else ()
        own = 1 + model.getListOfAllElements().getSize()
        return own + sum(self.size(path, submodel.getModelRef(), within) for submodel in submodels)

    def _source(self, external: Any, path: Path) -> Path:
        name = _FILE_SCHEME.sub("", external.getSource())
        where = place(path, external)
        if _ADDRESS.match(name):
            message = f"the external model '{name[:QUOTED]}' (package 'comp') is an address, and gsa fetches nothing"
            raise refuse(where, message, "Save that model beside this file, and give its name as the source.")

        source = next(
            (file for file in (path.parent / name, path.parent / unquote(name)) if os.path.isfile(file)), None
        )
        if source is None:
            message = f"the external model '{name[:QUOTED]}' (package 'comp') is not a file here"
            raise refuse(where, message, "Give its path relative to this file.")

        # libsbml looks in the current folder first. It reads all but the top file again, so only that can be corrected.
        if path is self.top:
            external.setSource(source.absolute().as_posix())
        elif os.path.exists(name) and not os.path.samefile(name, source):
            message = f"there is a file '{name[:QUOTED]}' both beside this one and in the current folder"
            raise refuse(where, message, f"Run gsa from another folder, such as {path.parent}.")
        return source

"""The page's modules joined into one plain script, since browsers refuse modules from the disk."""

import re
from pathlib import Path

_IMPORT = re.compile(r'^import \{([^}]*)\} from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:async )?(?:function|const|class) ([\w$]+))", re.MULTILINE)


def joined(entry: Path) -> str:
    """Each module runs once, in a scope of its own, after those that it imports."""
    places: dict[Path, int] = {}
    parts: list[str] = []

    def place_of(path: Path, importers: tuple[Path, ...]) -> int:
        def imported(found: re.Match[str]) -> str:
            other = place_of((path.parent / found[2]).resolve(), (*importers, path))
            return f"const {{{found[1].replace(' as ', ': ')}}} = module{other};"

        if path in importers:
            raise ValueError(f"{path.name} imports itself, by way of {importers[-1].name}")
        if path not in places:
            source = _IMPORT.sub(imported, path.read_text(encoding="utf-8"))
            body, names = _EXPORT.sub("", source), ", ".join(_EXPORT.findall(source))
            if other := re.search(r"^(import|export)\b.*", body, re.MULTILINE):
                raise ValueError(f"{path.name} has a form that cannot be joined: {other[0]}")
            places[path] = len(places)
            parts.append(f"const module{places[path]} = (() => {{\n{body}\nreturn {{ {names} }};\n}})();\n")
        return places[path]

    place_of(entry.resolve(), ())
    return f'"use strict";\n{{\n{"".join(parts)}}}\n'

"""Make or update a language's gettext catalogue from the English: `update_catalogue.py fr`.

Each entry has a message's key as its context, and the English as its source text. A translation
whose English has changed is kept but marked fuzzy, and is not used until it has been reviewed.
"""

import sys

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from cepac.messages import catalogue
from cepac.messages.catalogue import SINGULAR, english_sentences


def update(language: str) -> None:
    path = catalogue.CATALOGUES / f"{language}.po"
    earlier = {}
    if path.is_file():
        with path.open("rb") as file:
            earlier = {entry.context: entry for entry in read_po(file, language)}
    updated = Catalog(language, project="cepac", fuzzy=False)
    for area in sorted(path.stem for path in catalogue.CATALOGUES.glob("*.toml")):
        english = english_sentences(area)
        for key in (key for key in english if not key.endswith(SINGULAR)):
            singular = english.get(key + SINGULAR)
            entry = updated.add((singular, english[key]) if singular else english[key], context=key)
            old = earlier.get(key)
            if old and old.pluralizable == entry.pluralizable and any(old.string):
                entry.string = old.string
                entry.flags |= {"fuzzy"} if old.fuzzy or old.id != entry.id else set()
    with path.open("wb") as file:
        write_po(file, updated, width=None)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    update(sys.argv[1])

"""Archive the newest edition of the bundled inputs. Run it once, before the next one is begun.

The same files give the same archive. Then add the next edition to cepac/_editions.py, and the
archive's digest to tests/test_editions.py.
"""

import sys
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from cepac._editions import BUNDLED, NEWEST, UNCHANGING


def main(edition: str = NEWEST) -> None:
    target = BUNDLED / f"edition-{edition}.zip"
    if target.exists():
        sys.exit(f"{target} exists, and an edition is never archived again.")
    names = sorted(
        path.relative_to(BUNDLED).as_posix()
        for path in BUNDLED.glob("*/*")
        if path.suffix in (".toml", ".csv") and path.parent.name not in UNCHANGING
    )
    with ZipFile(target, "w") as archive:
        for name in names:
            archive.writestr(ZipInfo(name), (BUNDLED / name).read_bytes(), ZIP_DEFLATED, 9)


if __name__ == "__main__":
    main()

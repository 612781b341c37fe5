"""Prints NOTICES.txt: the licences of all that the wheel bundles, from the sources that it is built of."""

import json
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
TARGETS = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "aarch64-apple-darwin"]
# What a crate carries beside its own code, and where the licence of that is.
CARRIED = {
    "hdf5-metno-src": ("HDF5", "ext/hdf5/LICENSE"),
    "libz-sys": ("zlib", "src/zlib/LICENSE"),
    "dejavu": ("The DejaVu fonts", "assets/*/LICENSE"),
}
HEAD = """The wheels of plaque-sweep hold the software below, and Rust's standard library (MIT OR Apache-2.0).
Where a licence offers a choice that includes Apache-2.0, that is taken; its text is in LICENSE-APACHE.
All other licences, and all further notices, follow the list. scripts/notices.py writes this file.
"""


def cargo(*words: str) -> str:
    return subprocess.check_output(["cargo", *words, "--locked", "--quiet"], cwd=ROOT, text=True)


def bundled() -> list[Any]:
    """The crates that are linked in on some platform."""
    found = {}
    for target in TARGETS:
        features = "--features=plaque-python/bundled-hdf5"
        flags = ["--package=plaque-python", "--edges=normal,no-proc-macro", "--prefix=none"]
        tree = cargo("tree", *flags, features, f"--target={target}")
        linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
        metadata = cargo("metadata", "--format-version=1", features, f"--filter-platform={target}")
        for crate in json.loads(metadata)["packages"]:
            key = crate["name"], f"v{crate['version']}"
            if crate["source"] and (key in linked or crate["name"] in CARRIED):
                found[key] = crate
    return [found[key] for key in sorted(found)]


def notices_of(crate: Any) -> list[Path]:
    folder, licence = Path(crate["manifest_path"]).parent, crate["license"] or ""
    patterns = ["NOTICE*", "COPYING.*"]
    if "Apache-2.0" not in licence or "AND" in licence:
        patterns += ["LICEN[CS]E*", "COPYING", "COPYRIGHT"]
    paths = {path for pattern in patterns for path in folder.glob(pattern)}
    return sorted(path for path in paths if path.is_file() and "APACHE" not in path.name.upper())


def main() -> None:
    print(HEAD)
    owners: dict[str, list[str]] = {}
    for crate in bundled():
        name, paths = crate["name"], notices_of(crate)
        licence = crate["license"] or "see below"
        # Some crates are published without the text of their licence, and so without its notice.
        is_bare = not paths and "Apache-2.0" not in licence and crate["authors"]
        authors = [author.split(" <")[0] for author in crate["authors"]]
        print(
            f"{name} {crate['version']}: {licence}" + f", by {', '.join(authors)}" * bool(is_bare)
        )
        texts = [(name, path) for path in paths]
        if name in CARRIED:
            what, pattern = CARRIED[name]
            (path,) = Path(crate["manifest_path"]).parent.glob(pattern)
            texts.append((what, path))
        for owner, path in texts:
            lines = path.read_text(encoding="utf-8").strip().splitlines()
            owners.setdefault("\n".join(line.rstrip() for line in lines), []).append(owner)
    for text, names in owners.items():
        print(f"\n{'=' * 100}\n{', '.join(names)}\n\n{text}")


if __name__ == "__main__":
    main()

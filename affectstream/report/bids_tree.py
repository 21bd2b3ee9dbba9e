"""Add one BIDS tree to another, and change nothing that is there."""

from pathlib import Path

_LISTS = ("participants.tsv", "_scans.tsv")


def add_to_dataset(staged: Path, root: Path) -> None:
    """Move new files over. The lists of participants and scans gain rows; other files stay as they are."""
    for path in sorted(path for path in staged.rglob("*") if path.is_file()):
        target = root / path.relative_to(staged)
        if path.name == "README" and any(root.glob("README*")):
            continue
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            path.rename(target)
        elif path.name.endswith(_LISTS):
            _add_rows(path, target)


def _add_rows(new: Path, old: Path) -> None:
    """The first column is the key."""
    new_header, *new_rows = _table(new)
    header, *rows = _table(old) or [[]]
    known = {row[0] for row in rows}
    lines = [] if header else [header := new_header]
    for row in new_rows:
        if row[0] not in known:
            cells = dict(zip(new_header, row, strict=True))
            lines.append([cells.get(column, "n/a") for column in header])
    if lines:
        ended = old.read_bytes()[-1:] in (b"", b"\n")
        with old.open("a", encoding="utf-8", newline="") as file:
            file.write(("" if ended else "\n") + "".join("\t".join(line) + "\n" for line in lines))


def _table(path: Path) -> list[list[str]]:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return [line.split("\t") for line in lines if line]

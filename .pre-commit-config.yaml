# The hook runs the project's own tools, so it cannot disagree with CI about their versions.
repos:
  - repo: local
    hooks:
      - id: check
        name: ruff, mypy and import-linter
        entry: python start.py check
        language: python
        files: (\.py|^pyproject\.toml)$
        pass_filenames: false

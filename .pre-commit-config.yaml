# These run the versions pinned in .venv, which `make dev` installs, so they agree with CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format
        language: system
        types: [python]
      - id: import-linter
        name: import-linter
        entry: .venv/bin/lint-imports
        language: system
        files: ^(layers|tools)/.*\.py$
        pass_filenames: false
      - id: cfn-lint
        name: cfn-lint
        entry: .venv/bin/cfn-lint
        language: system
        files: ^(template|docs/retained)\.yaml$

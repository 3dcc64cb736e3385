version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - exhaustive
    - gocognit
    - gocritic
    - misspell
    - revive
    - thelper
    - unconvert
    - unparam
    - usetesting
  settings:
    errcheck:
      exclude-functions:
        # Nothing can be done about a message that cannot be shown.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    misspell:
      ignore-rules: [behaviour, colour, mosquitto]
  exclusions:
    rules:
      # What is closed by a bare defer was only read.
      - linters: [errcheck]
        source: '^\s*defer [\w.]+\.Close\(\)$'
issues:
  max-issues-per-linter: 0
  max-same-issues: 0

version: "2"
linters:
  default: standard
  enable: [copyloopvar, depguard, errorlint, gocritic, intrange, misspell, nilerr, revive, unconvert, unparam, usetesting]
  settings:
    misspell:
      ignore-rules: [cancelled]
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    depguard:
      rules:
        library-links-no-front-end:
          files: ["!**/cmd/**", "!**/bench/**", "!**/internal/cluster/**", "!**/plots/**", "!$test"]
          deny:
            - {pkg: github.com/nats-io, desc: only the cluster speaks NATS}
            - {pkg: gonum.org/v1/plot, desc: only plots draws}
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]

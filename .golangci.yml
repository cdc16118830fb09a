version: "2"
run:
  build-tags: [gms_pure_go]
  timeout: 15m
linters:
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocritic
    - intrange
    - lll
    - misspell
    - modernize
    - nilnesserr
    - rowserrcheck
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    gocritic:
      disabled-checks: [ifElseChain] # Chains that declare in their conditions cannot be switches.
      enabled-checks: [ruleguard]
      settings:
        ruleguard:
          rules: ${config-path}/.ci/rules.go
          failOn: all # Without this, rules that do not load would be skipped silently.
    lll:
      line-length: 120
      tab-width: 4
    misspell:
      mode: restricted
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0

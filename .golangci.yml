version: "2"
run:
  tests: true
  build-tags: [firmware, interop, limits, netns, size, soak]
  allow-parallel-runners: true
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errname, errorlint, intrange, misspell, modernize, nolintlint, revive, unconvert, unparam, usestdlibvars, wastedassign]
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB,*testing.B"}]
        - name: error-return
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: superfluous-else
        - name: time-naming
        - name: unexported-return
        - name: var-naming
  exclusions:
    presets: [std-error-handling]
    rules:
      # A WebSocket handshake's response body belongs to the library.
      - linters: [bodyclose]
        source: 'websocket\.Dial\('
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]

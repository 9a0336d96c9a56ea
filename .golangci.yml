version: "2"
run:
  build-tags: [full]
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, nolintlint, revive, rowserrcheck, unconvert, usestdlibvars]
  settings:
    misspell:
      ignore-rules: [mosquitto]
    nolintlint:
      require-explanation: true
      require-specific: true
    # The layers of docs/architecture.md, from the top down. Each rule is named after a layer, and forbids the
    # folders below that layer to import it. Tests may import anything.
    depguard:
      rules:
        development:
          files: ["**/*.go", "!$test", "!${config-path}/{bench,compose,internal/dev}/**"]
          deny:
            - {pkg: github.com/transsafe/transsafe/internal/dev, desc: &above it is in a higher layer}
        programs:
          files: ["${config-path}/{api,analytics,stream,detection,rules,internal/{app,transport,offline,store,base}}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/internal/run, desc: *above}]
        routes:
          files: ["${config-path}/{analytics,stream,detection,rules,internal/{app,transport,offline,store,base}}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/api, desc: *above}]
        use-cases:
          files: ["${config-path}/{analytics,stream,detection,rules,internal/{transport,offline,store,base}}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/internal/app, desc: *above}]
        transport:
          files: ["${config-path}/{analytics,stream,detection,rules,internal/{offline,store,base}}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/internal/transport, desc: *above}]
        offline:
          files: ["${config-path}/{analytics,stream,detection,rules,internal/{store,base}}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/internal/offline, desc: *above}]
        stores:
          files: ["${config-path}/{detection,rules,internal/base}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/internal/store, desc: *above}]
        stream:
          files: ["${config-path}/{analytics,detection,rules,internal/base}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/stream, desc: &beside it is in a higher layer or the other store}]
        analytics:
          files: ["${config-path}/{stream,detection,rules,internal/base}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/analytics, desc: *beside}]
        detection:
          files: ["${config-path}/{rules,internal/base}/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/detection, desc: *above}]
        rules:
          files: ["${config-path}/internal/base/**", "!$test"]
          deny: [{pkg: github.com/transsafe/transsafe/rules, desc: *above}]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0

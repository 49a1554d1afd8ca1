version: "2"
linters:
  default: standard
  enable: [copyloopvar, depguard, errorlint, gocritic, intrange, nilerr, revive, unconvert, unparam, usetesting]
  exclusions:
    presets: [std-error-handling]
    rules:
      - {path: '^internal/adapter/grpcapi/', linters: [revive], text: '^exported:'} # router.proto describes the methods
  settings:
    # The layers. A layer's rule denies all of internal/ and lists the exceptions. internal/tests/layers tries each rule.
    depguard:
      rules:
        foundation:
          files: ["${config-path}/internal/{base,bier}/**", "!$test"]
          deny:
            - {pkg: github.com/biernic/biernic/, desc: base and bier import nothing of the project}
        exported:
          files: ["$all", "!${config-path}/{cmd,cosim,internal,tablemgr/netplan,testbench}/**", "!$test"]
          list-mode: lax
          deny: &internal
            - {pkg: github.com/biernic/biernic/internal/, desc: this layer may not depend on it; see .golangci.yml}
          allow:
            - &base github.com/biernic/biernic/internal/base/
            - &bier github.com/biernic/biernic/internal/bier
        cosim:
          files: ["${config-path}/cosim/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, github.com/biernic/biernic/internal/sim/build]
        netplan:
          files: ["${config-path}/{internal,tablemgr}/netplan/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, &netplan github.com/biernic/biernic/internal/netplan]
        check:
          files: ["${config-path}/internal/check/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, *netplan, &check github.com/biernic/biernic/internal/check]
        host:
          files: ["${config-path}/internal/host/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, &host github.com/biernic/biernic/internal/host]
        router:
          files: ["${config-path}/internal/router/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, *netplan, *check, *host, &router github.com/biernic/biernic/internal/router]
        router-protocols:
          files: ["${config-path}/internal/router/**", "!$test"]
          deny:
            - {pkg: google.golang.org/grpc, desc: gRPC belongs in an adapter}
            - {pkg: github.com/biernic/biernic/internal/base/endpoint, desc: gRPC belongs in an adapter}
            - {pkg: github.com/prometheus/, desc: Prometheus belongs in an adapter}
        adapter:
          files: ["${config-path}/internal/adapter/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, *netplan, *check, *host, *router]
        sim:
          files: ["${config-path}/internal/sim/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, *netplan, *check, *host, &sim github.com/biernic/biernic/internal/sim]
        render:
          files: ["${config-path}/internal/render/**", "!$test"]
          list-mode: lax
          deny: *internal
          allow: [*base, *bier, *netplan, *check, *host, *sim, github.com/biernic/biernic/internal/render]
        printing:
          files: ["$all", "!${config-path}/{cmd,internal/render,internal/tests}/**", "!$test"]
          deny:
            - {pkg: github.com/biernic/biernic/internal/render, desc: only cmd prints}
        product:
          files: ["$all", "!${config-path}/{internal/tests,internal/tools,testbench}/**", "!$test"]
          deny:
            - {pkg: github.com/biernic/biernic/internal/tests, desc: the product does not depend on its tests}
            - {pkg: github.com/biernic/biernic/internal/tools, desc: the product does not depend on its tools}
            - {pkg: github.com/biernic/biernic/testbench, desc: the product does not depend on its tests}
        oracle:
          files: ["${config-path}/testbench/internal/forwarder/**"]
          deny:
            - {pkg: *bier, desc: the reference forwarder must not share the product's mistakes}
            - {pkg: *check, desc: the reference forwarder must not share the product's mistakes}
formatters:
  enable: [gofmt]

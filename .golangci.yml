version: "2"
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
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
        messaging:
          files: ["!${base-path}/{cmd,bench,internal/cluster}/**", "!$test"]
          deny:
            - {pkg: github.com/nats-io, desc: only the cluster speaks NATS}
        drawing:
          files: ["!${base-path}/{bench,plots}/**", "!$test"]
          deny:
            - {pkg: gonum.org/v1/plot, desc: only plots draws}
        # Written by .ci/layers from here on.
        layer-of-internal/hugepage:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/hugepage$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/fanout$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/decimal$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/textio$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/atomicfile$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/testenv$, desc: see .ci/layers.txt}
        layer-of-internal/halo:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/halo$, desc: see .ci/layers.txt}
        layer-of-sparse:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/sparse$, desc: see .ci/layers.txt}
        layer-of-internal/paged:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/paged$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/gallery$, desc: see .ci/layers.txt}
        layer-of-matfile:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/matfile$, desc: see .ci/layers.txt}
        layer-of-blockpart:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/blockpart$, desc: see .ci/layers.txt}
        layer-of-internal/kernel:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/kernel$, desc: see .ci/layers.txt}
        layer-of-internal/pool:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/pool$, desc: see .ci/layers.txt}
        layer-of-internal/problem:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/problem$, desc: see .ci/layers.txt}
        layer-of-internal/linear:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/linear$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/nodewise$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/digraph$, desc: see .ci/layers.txt}
        layer-of-internal/usermap:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/usermap$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/projected$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/bellman$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/pagerank$, desc: see .ci/layers.txt}
        layer-of-operators:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/operators$, desc: see .ci/layers.txt}
        layer-of-internal/ilu/match:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/ilu/match$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/ilu/order$, desc: see .ci/layers.txt}
        layer-of-internal/ilu/frontal:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/ilu/frontal$, desc: see .ci/layers.txt}
        layer-of-internal/krylov:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/krylov$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/amg$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/ilu$, desc: see .ci/layers.txt}
        layer-of-internal/accel:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/accel$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/internal/radius$, desc: see .ci/layers.txt}
        layer-of-internal/engine:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/engine$, desc: see .ci/layers.txt}
        layer-of-solver:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/solver$, desc: see .ci/layers.txt}
        layer-of-dynamic/model:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver,dynamic/model}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/dynamic/model$, desc: see .ci/layers.txt}
        layer-of-dynamic:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver,dynamic/model,dynamic}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/dynamic$, desc: see .ci/layers.txt}
        layer-of-internal/scenario:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver,dynamic/model,dynamic,internal/scenario}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/scenario$, desc: see .ci/layers.txt}
        layer-of-plots:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver,dynamic/model,dynamic,internal/scenario,plots}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/plots$, desc: see .ci/layers.txt}
        layer-of-internal/cluster:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver,dynamic/model,dynamic,internal/scenario,plots,internal/cluster}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/internal/cluster$, desc: see .ci/layers.txt}
        layer-of-bench/internal/measure:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver,dynamic/model,dynamic,internal/scenario,plots,internal/cluster,bench/internal/measure,bench/internal/simulate}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/bench/internal/measure$, desc: see .ci/layers.txt}
            - {pkg: github.com/asolve/asolve/bench/internal/simulate$, desc: see .ci/layers.txt}
        layer-of-bench:
          files: ["${base-path}/{internal/hugepage,internal/fanout,internal/decimal,internal/textio,internal/atomicfile,internal/testenv,internal/halo,sparse,internal/paged,internal/gallery,matfile,blockpart,internal/kernel,internal/pool,internal/problem,internal/linear,internal/nodewise,internal/digraph,internal/usermap,internal/projected,internal/bellman,internal/pagerank,operators,internal/ilu/match,internal/ilu/order,internal/ilu/frontal,internal/krylov,internal/amg,internal/ilu,internal/accel,internal/radius,internal/engine,solver,dynamic/model,dynamic,internal/scenario,plots,internal/cluster,bench/internal/measure,bench/internal/simulate,bench}/*.go", "!$test"]
          deny:
            - {pkg: github.com/asolve/asolve/bench$, desc: see .ci/layers.txt}

# Every algorithm of the papers at its default budget, all on one problem.
# AdA is a stand-in with invented data.
network: ada
constraints: {max_starts: 3, max_run_hours: 8}
grid:
  method:
    sea-binary: {algorithm: sea, representation: binary}
    sea-level: {algorithm: sea, representation: level}
    sea-absolute: {algorithm: sea, representation: absolute}
    sea-relative: {algorithm: sea, representation: relative}
    hybrid: {algorithm: hybrid}
    es: {algorithm: es}
    ede: {algorithm: ede}
    de: {algorithm: de}
    lbfgsb: {algorithm: lbfgsb}
    ede-lbfgsb: {algorithm: ede-lbfgsb}
    ce: {algorithm: ce}
    ice: {algorithm: ice}
    ga: {algorithm: ga}
    iaga: {algorithm: iaga}
    aco: {algorithm: aco}
  seed: 1..10

format_version: 1
network: ../networks/base.inp
tariff: ../tariffs/plain.csv
horizon: 24h
start: 06:00
initial_levels: {T1: 4}
schedule_step: 30min
pumps:
  P1: {unavailable: ["10:00-14:00"], initial: {running: true, hours: 2, starts_used: 1}}
constraints:
  max_starts: 3
  max_run_hours: 12
  min_pressure: {J2: 30}
  end_level: {T1: 3.5}
  tank_levels: {T1: [1, 95%]}
audit: {require: true}
algorithm: sea
representation: relative
seed: 4
evaluations: 200
workers: 1

# Each is compiled for one short campaign, so none is optimised.

# Verilator 5.006 miscounts a branch whose condition calls a function, unless it leaves blocks whole.
set(lines --coverage-line -fno-split)

# Between them, the first two take both sides of every generate condition that simulation can.
rmesim_add_configuration(coverage PARAMETERS SystemCache=1 Mte=1 MecidWidth=16 FLAGS ${lines} OPT -O0)
rmesim_add_configuration(coverage-other
  PARAMETERS DataWidth=256 KeyBits=128 RoundsPerStage=2 CompactSbox=1 CacheSets=4 CacheWays=2 TlbEntries=2
  FLAGS ${lines} OPT -O0)
# Verilator writes code for every bit of every instance. Instances share their counts, so one PE
# will do. Data beats, lines, keys and AES states are left out: any ciphertext toggles them all.
rmesim_add_configuration(coverage-toggle PARAMETERS SystemCache=1 Mte=1 MecidWidth=16 NumPePorts=1
  FLAGS --coverage-toggle --coverage-max-width 127 --output-split-cfuncs 1000 OPT -O0)

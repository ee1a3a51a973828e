# Between them, these take both sides of every generate condition. Toggles are counted in the first,
# which has every optional block and the widest MECID.
rmesim_add_configuration(coverage PARAMETERS SystemCache=1 Mte=1 MecidWidth=16
  FLAGS --coverage-line --coverage-toggle OPT -O0)
rmesim_add_configuration(coverage-other
  PARAMETERS DataWidth=512 KeyBits=128 RoundsPerStage=2 CompactSbox=1 GenerationBits=6 NumPePorts=2 CacheSets=4 CacheWays=2 TlbEntries=2
  FLAGS --coverage-line OPT -O0)

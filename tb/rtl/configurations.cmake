# The named configurations, each by the parameters of rme_top_flat that differ from the defaults.
set(RMESIM_CONFIGURATIONS default system small wide wide512 mecid1 mecid16 two-rounds)

set(RMESIM_PARAMETERS_default "")
set(RMESIM_PARAMETERS_system SystemCache=1 Mte=1)
set(RMESIM_PARAMETERS_small
  IdWidth=2 KeyBits=128 CompactSbox=1 CacheSets=4 CacheWays=2 CacheMisses=4 TlbEntries=2)
set(RMESIM_PARAMETERS_wide DataWidth=256)
set(RMESIM_PARAMETERS_wide512 DataWidth=512)
set(RMESIM_PARAMETERS_mecid1 MecidWidth=1 MismatchPolicy=1)
set(RMESIM_PARAMETERS_mecid16 MecidWidth=16 MismatchPolicy=2 NumPePorts=3 NumDevicePorts=2 IdWidth=6)
set(RMESIM_PARAMETERS_two-rounds RoundsPerStage=2)

#!/usr/bin/env bash
# package.sh BUILD: unpacks CPack's archive somewhere else, and uses it as a user would.
set -euo pipefail
build=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cpack --config "$build/CPackConfig.cmake" -G TGZ -B made
mkdir prefix
tar -xf made/*.tar.gz -C prefix --strip-components=1
rm -r made

prefix/bin/rmesim run realm-lifecycle | grep '^PASS realm-lifecycle'
(cd prefix/share/rmesim && xargs ls <rtl/rmesim.f >/dev/null && ls rtl/rmesim.core)

cmake -S prefix/share/rmesim/examples/find-package -B consumer -DCMAKE_PREFIX_PATH="$scratch/prefix"
cmake --build consumer
consumer/first_bench | grep -E '^[1-9][0-9]* results checked'

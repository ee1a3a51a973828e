#include "tb/env/configurations.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>
#include <map>
#include <sstream>

#include "tb/arch/finding.hpp"

namespace rmesim {
namespace {

namespace fs = std::filesystem;

const std::map<std::string, std::string>& built_in() {
  static const std::map<std::string, std::string> kParameters{
#include "named_configurations.inc"
  };
  return kParameters;
}

bool is_path(const std::string& config) {
  return config.find('/') != std::string::npos || config.ends_with(".so");
}

std::vector<fs::path> library_folders() {
  std::vector<fs::path> folders;
  if (const char* const path = std::getenv("RMESIM_CONFIG_PATH")) {
    std::istringstream list(path);
    for (std::string folder; std::getline(list, folder, ':');) folders.emplace_back(folder);
  }
  std::error_code ignored;
  const fs::path program = fs::read_symlink("/proc/self/exe", ignored).parent_path();
  folders.push_back(program.parent_path() / RMESIM_LIBDIR / "rmesim");
  // Tests and examples lie deeper in the build tree than rmesim does.
  for (fs::path folder = program; folder.has_relative_path(); folder = folder.parent_path()) {
    if (folder == program || fs::exists(folder / "CMakeCache.txt", ignored)) {
      folders.insert(folders.end() - 1, folder / "configs");
    }
  }
  return folders;
}

fs::path find_library(const std::string& config, bool waves) {
  std::error_code ignored;
  const std::string suffix = waves ? ".waves.so" : ".so";
  if (is_path(config)) {
    const fs::path given = fs::absolute(config, ignored);
    if (!fs::is_regular_file(given, ignored)) throw InputError(fmt::format("{}: no such library", config));
    const fs::path twin = fs::path(given).replace_extension(suffix);
    return fs::exists(twin, ignored) ? twin : given;
  }
  bool known = built_in().contains(config);
  for (const fs::path& folder : library_folders()) {
    if (fs::exists(folder / (config + suffix), ignored)) return folder / (config + suffix);
    known = known || fs::exists(folder / (config + ".so"), ignored);
  }
  if (known) {
    throw InputError(
        fmt::format("configuration '{0}' is not built{1}; run: cmake --build build --target config_{0}{2}",
                    config, waves ? " for waveforms" : "", waves ? "_waves" : ""));
  }
  std::string names;
  for (const std::string& name : configuration_names()) names += name + ", ";
  throw InputError(
      fmt::format("there is no configuration '{}'; give one of {}or a library's path", config, names));
}

}  // namespace

std::vector<std::string> configuration_names() {
  std::vector<std::string> names;
  for (const auto& [name, parameters] : built_in()) names.push_back(name);
  return names;
}

HardwareConfig parse_parameters(const std::string& name, const std::string& parameters) {
  std::map<std::string, unsigned> given;
  std::istringstream words(parameters);
  for (std::string key; std::getline(words >> std::ws, key, '=');) words >> given[key];

  HardwareConfig config{name};
  const auto take = [&]<typename Value>(const char* key, Value& value) {
    if (const auto found = given.find(key); found != given.end()) value = static_cast<Value>(found->second);
  };
  take("NumPePorts", config.pe_ports);
  take("NumDevicePorts", config.device_ports);
  take("DataWidth", config.data_bits);
  take("IdWidth", config.id_bits);
  take("MecidWidth", config.mecid_bits);
  take("KeyBits", config.key_bits);
  take("RoundsPerStage", config.rounds_per_stage);
  take("GenerationBits", config.generation_bits);
  take("CacheSets", config.cache_sets);
  take("CacheWays", config.cache_ways);
  take("SystemCache", config.system_cache);
  take("SystemCacheSets", config.system_cache_sets);
  take("SystemCacheWays", config.system_cache_ways);
  take("Mte", config.mte);
  take("MismatchPolicy", config.mismatch_policy);
  return config;
}

HardwareConfig describe_configuration(const std::string& config) {
  if (const auto named = built_in().find(config); named != built_in().end()) {
    return parse_parameters(config, named->second);
  }
  const HardwareLibrary& library = load_configuration(config);
  return parse_parameters(library.name, library.parameters);
}

const HardwareLibrary& load_configuration(const std::string& config, bool waves) {
  const std::string path = find_library(config, waves);
  // It is never closed: Verilator's runtime keeps thread-local state.
  void* const handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) throw InputError(fmt::format("cannot load a configuration: {}", dlerror()));
  const auto* const library = static_cast<const HardwareLibrary*>(dlsym(handle, "rmesim_hardware_library"));
  if (library == nullptr) throw InputError(fmt::format("{}: not made by rmesim_add_configuration", path));
  if (library->version != kHardwareInterfaceVersion) {
    throw InputError(fmt::format("{}: built for interface version {}, not {}; build it again", path,
                                 library->version, kHardwareInterfaceVersion));
  }
  if (waves && !library->has_waves) {
    throw InputError(
        fmt::format("{}: cannot write waveforms; build the target config_{}_waves", path, library->name));
  }
  return *library;
}

}  // namespace rmesim

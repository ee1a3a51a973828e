#include "sim/platform/elf_image.hpp"

#include <cxxabi.h>
#include <fmt/core.h>
#include <gelf.h>

#include <algorithm>
#include <memory>

#include "tb/arch/finding.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim {
namespace {

std::string machine_name(unsigned machine) {
  switch (machine) {
    case EM_X86_64:
      return "x86-64";
    case EM_386:
      return "x86";
    case EM_ARM:
      return "32-bit Arm";
    case EM_RISCV:
      return "RISC-V";
    default:
      return fmt::format("machine {}", machine);
  }
}

/// A C++ name loses its parameter list. Bytes that a terminal would act on become '?'.
std::string readable(const std::string& name) {
  const std::unique_ptr<char, void (*)(void*)> demangled(
      name.starts_with("_Z") ? abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr) : nullptr,
      std::free);
  std::string text = demangled ? demangled.get() : name;
  constexpr std::string_view kAnonymous = "(anonymous namespace)::";
  for (auto at = text.find(kAnonymous); at != std::string::npos; at = text.find(kAnonymous)) {
    text.erase(at, kAnonymous.size());
  }
  if (demangled) text.erase(std::min(text.find('('), text.size()));
  std::replace_if(
      text.begin(), text.end(), [](char each) { return each < ' ' || each > '~'; }, '?');
  return text;
}

}  // namespace

class ElfImage::Reader {
 public:
  Reader(const std::string& path, ElfImage& image)
      : path_(path), bytes_(read_bytes(path, kMaxFileBytes)), image_(image) {}

  void read() {
    open();
    read_segments();
    require_in_file(header_.e_shoff, std::uint64_t{header_.e_shnum} * sizeof(Elf64_Shdr),
                    "the section headers");
    bool has_symbols = false;
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_.get(), section)) != nullptr;) {
      const GElf_Shdr header = header_of(section);
      if (header.sh_type == SHT_SYMTAB || header.sh_type == SHT_DYNSYM) has_symbols |= read_symbols(section);
      if (header.sh_type == SHT_RELA && (header.sh_flags & SHF_ALLOC) != 0) read_relocations(section);
    }
    if (!has_symbols) refuse("it has no symbols, so its entry points cannot be found; do not strip it");
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(fmt::format("{}: {}", path_, cause));
  }
  [[noreturn]] void malformed() const {
    refuse(fmt::format("the ELF file is malformed: {}", elf_errmsg(-1)));
  }

  void require_in_file(std::uint64_t offset, std::uint64_t bytes, const char* what) const {
    if (offset <= bytes_.size() && bytes <= bytes_.size() - offset) return;
    refuse(fmt::format("the file is truncated: its {} bytes end before the end of {}", bytes_.size(), what));
  }

  void open() {
    if (!bytes_.starts_with(ELFMAG)) refuse(bytes_.empty() ? "the file is empty" : "it is not an ELF file");
    require_in_file(0, sizeof(Elf32_Ehdr), "the ELF header");
    if (bytes_[EI_CLASS] == ELFCLASS64) require_in_file(0, sizeof(Elf64_Ehdr), "the ELF header");
    elf_version(EV_CURRENT);
    elf_.reset(elf_memory(bytes_.data(), bytes_.size()));
    if (!elf_ || gelf_getehdr(elf_.get(), &header_) == nullptr) malformed();

    if (header_.e_machine != EM_AARCH64) {
      refuse(fmt::format("wrong architecture: it is for {}, not AArch64", machine_name(header_.e_machine)));
    }
    if (bytes_[EI_CLASS] != ELFCLASS64 || bytes_[EI_DATA] != ELFDATA2LSB) {
      refuse("wrong architecture: only 64-bit little-endian AArch64 can run");
    }
    if (header_.e_type != ET_EXEC && header_.e_type != ET_DYN)
      refuse("it is not an executable; link it first");
  }

  void read_segments() {
    require_in_file(header_.e_phoff, std::uint64_t{header_.e_phnum} * sizeof(Elf64_Phdr),
                    "the program headers");
    std::vector<Segment>& segments = image_.segments_;
    std::uint64_t total = 0;
    for (int index = 0; index < header_.e_phnum; ++index) {
      GElf_Phdr segment;
      if (gelf_getphdr(elf_.get(), index, &segment) == nullptr) malformed();
      if (segment.p_type != PT_LOAD || segment.p_memsz == 0) continue;
      if (segment.p_filesz != 0) require_in_file(segment.p_offset, segment.p_filesz, "a segment");
      if (segment.p_memsz > kMaxMemoryBytes - total) refuse("its segments take more than the limit of 1GB");
      if (segment.p_filesz > segment.p_memsz || segment.p_vaddr > ~std::uint64_t{0xFFF} - segment.p_memsz) {
        refuse(fmt::format("the ELF file is malformed: segment {} has an impossible size", index));
      }
      if (segments.size() == kMaxSegments) refuse(fmt::format("it has more than {} segments", kMaxSegments));
      total += segment.p_memsz;
      segments.push_back({segment.p_vaddr, segment.p_memsz,
                          segment.p_filesz == 0 ? "" : bytes_.substr(segment.p_offset, segment.p_filesz)});
    }
    if (segments.empty()) refuse("it has no segment to load");
    std::stable_sort(segments.begin(), segments.end(),
                     [](const Segment& left, const Segment& right) { return left.address < right.address; });
  }

  [[nodiscard]] GElf_Shdr header_of(Elf_Scn* section) const {
    GElf_Shdr header;
    if (gelf_getshdr(section, &header) == nullptr) malformed();
    return header;
  }

  [[nodiscard]] Elf_Data* data_of(Elf_Scn* section, const char* what) const {
    const GElf_Shdr header = header_of(section);
    require_in_file(header.sh_offset, header.sh_size, what);
    Elf_Data* data = elf_getdata(section, nullptr);
    if (data == nullptr) malformed();
    return data;
  }

  [[nodiscard]] bool is_loaded(std::uint64_t address, std::uint64_t bytes) const {
    return std::any_of(image_.segments_.begin(), image_.segments_.end(), [&](const Segment& segment) {
      return segment.bytes >= bytes && address - segment.address <= segment.bytes - bytes;
    });
  }

  bool read_symbols(Elf_Scn* section) {
    Elf_Data* data = data_of(section, "the symbol table");
    const std::size_t names = header_of(section).sh_link;
    bool any = false;
    GElf_Sym symbol;
    for (int index = 0; gelf_getsym(data, index, &symbol) != nullptr; ++index) {
      const char* name = elf_strptr(elf_.get(), names, symbol.st_name);
      const unsigned type = GELF_ST_TYPE(symbol.st_info);
      // Names that begin with '$' only mark code and data for a disassembler.
      if (name == nullptr || *name == '\0' || *name == '$' || symbol.st_shndx == SHN_UNDEF) continue;
      any = true;
      if ((type != STT_FUNC && type != STT_NOTYPE) || !is_loaded(symbol.st_value, 4)) continue;
      image_.symbols_.push_back(
          {name, symbol.st_value, symbol.st_size, GELF_ST_BIND(symbol.st_info) != STB_LOCAL});
    }
    return any;
  }

  void read_relocations(Elf_Scn* section) {
    Elf_Data* data = data_of(section, "the relocations");
    GElf_Rela relocation;
    for (int index = 0; gelf_getrela(data, index, &relocation) != nullptr; ++index) {
      const auto type = GELF_R_TYPE(relocation.r_info);
      if (type == R_AARCH64_NONE) continue;
      auto value = static_cast<std::uint64_t>(relocation.r_addend);
      if (type == R_AARCH64_ABS64 || type == R_AARCH64_GLOB_DAT || type == R_AARCH64_JUMP_SLOT) {
        value += symbol_value(header_of(section).sh_link, static_cast<int>(GELF_R_SYM(relocation.r_info)));
      } else if (type != R_AARCH64_RELATIVE) {
        refuse(fmt::format("it needs a relocation of type {}; link it with -static -nostdlib", type));
      }
      if (!is_loaded(relocation.r_offset, 8))
        refuse("the ELF file is malformed: it relocates outside itself");
      image_.relocations_.push_back({relocation.r_offset, value});
    }
  }

  [[nodiscard]] std::uint64_t symbol_value(std::size_t table, int index) const {
    Elf_Scn* section = elf_getscn(elf_.get(), table);
    GElf_Sym symbol;
    if (gelf_getsym(data_of(section, "the symbol table"), index, &symbol) == nullptr) malformed();
    if (symbol.st_shndx == SHN_UNDEF && GELF_ST_BIND(symbol.st_info) == STB_GLOBAL) {
      const char* name = elf_strptr(elf_.get(), header_of(section).sh_link, symbol.st_name);
      refuse(fmt::format("it needs {} from a shared library; link it with -static -nostdlib",
                         readable(name != nullptr ? name : "a symbol")));
    }
    return symbol.st_value;
  }

  const std::string& path_;
  std::string bytes_;
  ElfImage& image_;
  std::unique_ptr<Elf, int (*)(Elf*)> elf_{nullptr, elf_end};
  GElf_Ehdr header_{};
};

ElfImage::ElfImage(const std::string& path) { Reader(path, *this).read(); }

std::optional<std::uint64_t> ElfImage::find(const std::string& name) const {
  std::optional<std::uint64_t> local;
  for (const Symbol& symbol : symbols_) {
    if (symbol.name != name) continue;
    if (symbol.global) return symbol.address;
    local = symbol.address;
  }
  return local;
}

std::string ElfImage::symbolize(std::uint64_t pc) const {
  // A function that spans the address wins over a label. Assembly often gives no sizes.
  const auto rank = [](const Symbol& symbol) {
    return std::tuple(symbol.bytes != 0, symbol.global, symbol.address);
  };
  const Symbol* best = nullptr;
  for (const Symbol& symbol : symbols_) {
    if (symbol.address > pc || (symbol.bytes != 0 && pc - symbol.address >= symbol.bytes)) continue;
    if (best == nullptr || rank(symbol) > rank(*best)) best = &symbol;
  }
  return best == nullptr ? "" : fmt::format("{}+{:#x}", readable(best->name), pc - best->address);
}

}  // namespace rmesim
